"""The package as a guest in a process: threads, forks, signals, launchers and exit."""
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import unittest
from concurrent.futures import ThreadPoolExecutor

from petsc_fpm import splu, spsolve
from problems import distance, helmholtz, random

A = helmholtz(70, 60)
B = random(A.shape[0])
SHARED = splu(A)
PRELUDE = "import os, sys, problems, petsc_fpm; A = problems.helmholtz(40, 30); b = problems.random(1200)\n"
SOLVE = "assert problems.distance(A @ petsc_fpm.spsolve(A, b), b) < 1e-11\n"


def residual(scale):
    return max(distance(scale * A @ spsolve(scale * A, B), B), distance(A @ SHARED.solve(scale * B), scale * B))


class Process(unittest.TestCase):
    def output(self, code, *launcher):
        """Of a script that gets none of the settings that the tests give to MPI, unless it has a launcher."""
        environment = {name: value for name, value in os.environ.items() if launcher or not name.startswith("OMPI_")}
        # Python warns of any fork in a process with threads, and MPICH starts one.
        python = sys.executable, "-W", "ignore::DeprecationWarning"
        run = subprocess.run([*launcher, *python, "-c", PRELUDE + code], env=environment, text=True, timeout=120,
                             cwd=os.path.dirname(__file__), stdin=subprocess.DEVNULL, capture_output=True)
        self.assertEqual((run.returncode, run.stderr), (0, ""))
        return run.stdout

    def test_threads(self):
        with ThreadPoolExecutor(4) as pool:
            self.assertLess(max(pool.map(residual, range(1, 13))), 1e-11)

    def test_forks_while_a_thread_solves(self):
        with ThreadPoolExecutor(1) as threads:
            busy = threads.map(residual, range(1, 9))
            with multiprocessing.get_context("fork").Pool(2) as pool:
                self.assertLess(max(pool.map_async(residual, range(1, 5)).get(120)), 1e-11)
            self.assertLess(max(busy), 1e-11)

    def test_forks_before_and_after_the_first_solve_exit_cleanly(self):
        fork = f"if os.fork() == 0:\n    {SOLVE}    sys.exit()\nassert os.wait()[1] == 0\n{SOLVE}"
        self.output(2 * fork)

    def test_an_exit_while_a_daemon_thread_solves(self):
        self.output(f"import threading, time\ndef work():\n    while True: {SOLVE}{SOLVE}"
                    "threading.Thread(target=work, daemon=True).start(); time.sleep(0.1)")

    def test_signals_and_the_environment_stay_as_they_were(self):
        state = "print([line for line in open('/proc/self/status') if 'SigIgn' in line], sorted(os.popen('env')))\n"
        before, after = self.output(f"{state}{SOLVE}{state}kept = petsc_fpm.splu(A)").splitlines()
        self.assertEqual(before, after)
        self.output(SOLVE + "read, write = os.pipe(); os.close(read)\n"
                    "try: os.write(write, b'.')\nexcept BrokenPipeError: pass")

    def test_each_rank_of_a_launcher_solves_on_its_own(self):
        self.assertEqual(self.output(SOLVE + "print(end='.')", os.environ["FPM_MPIEXEC"], "-n", "2"), "..")

    def interrupt_the_set_up(self, factor, matrix):
        """Another thread sends Ctrl-C once this one is inside the library, which it can only do without the GIL."""
        main = threading.main_thread().ident

        def send():
            while sys._current_frames()[main].f_code.co_name != "run":
                time.sleep(0.001)
            time.sleep(0.01)
            signal.pthread_kill(main, signal.SIGINT)

        sender = threading.Thread(target=send, daemon=True)
        sender.start()
        try:
            factor.refactor(matrix)
        finally:
            sender.join()

    def test_ctrl_c(self):
        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        matrix, b = helmholtz(600, 500), random(300000)
        factor = splu(matrix)
        self.assertRaises(KeyboardInterrupt, self.interrupt_the_set_up, factor, 2 * matrix)
        self.assertRaisesRegex(RuntimeError, "did not finish", factor.solve, b)

        seen = []
        signal.signal(signal.SIGINT, lambda *_: seen.append(True))
        self.interrupt_the_set_up(factor, 3 * matrix)
        self.assertEqual(seen, [True])
        self.assertLess(distance(3 * matrix @ factor.solve(b), b), 1e-11)


if __name__ == "__main__":
    unittest.main()
