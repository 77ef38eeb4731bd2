"""Runs fpm-measure and the peers' drivers, checks every true residual, and takes the medians of several runs."""
import json
import os
import subprocess
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Any, Iterable, Optional

from cases import Case

SOLVES = ("first", "further", "dense", "block", "changed")


@dataclass
class Measurement:
    command: list[str]
    solver: str = ""
    optional: bool = False  # its row stands without it
    runs: list[dict[str, Any]] = field(default_factory=list)  # as fpm-measure reports them
    printed: str = ""  # the rest of its output, such as that of -ksp_view
    failure: str = ""
    crashed: bool = False  # the failure is neither a lack of convergence nor the time limit

    def each(self) -> list["Measurement"]:
        return [replace(self, runs=[run]) for run in self.runs]

    def seconds(self, *phases: str) -> float:
        """For these phases together."""
        return median(sum(float(run[phase]["seconds"]) for phase in phases) for run in self.runs)

    def solver_bytes(self) -> float:
        return median(float(run["solver_bytes"]) for run in self.runs)

    def total_bytes(self) -> float:
        return median(float(run["solver_bytes"] + run["own_bytes"]) for run in self.runs)

    def iterations(self) -> int:
        return max(int(run["first"]["iterations"]) for run in self.runs)

    def residual(self) -> float:
        return max(float(run[solve]["residual"]) for run in self.runs for solve in SOLVES if solve in run)


def with_threads(count: int) -> dict[str, str]:
    """fpm follows OMP_NUM_THREADS too. Each BLAS is left to choose its kernels."""
    forced = "OPENBLAS_CORETYPE", "MKL_ENABLE_INSTRUCTIONS", "MKL_CBWR"
    return {**{name: value for name, value in os.environ.items() if name not in forced},
            **dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], str(count))}


def convergence_failure(run: dict[str, Any], tolerance: float) -> str:
    solves = [run[name] for name in SOLVES if name in run]
    for solve in solves:
        residual = float("nan") if solve["residual"] is None else solve["residual"]
        if not residual <= tolerance or (solve is solves[-1] and not run["converged"]):
            return f"did not converge ({residual:.0e} after {solve['iterations']} iterations)"
    return ""


@dataclass
class Runner:
    program: Path
    drivers: Path
    mpiexec: str
    data: Path
    systems: Path
    repeats: int
    time_limit: float
    rehearsed: bool = False

    def measure(self, cases: Iterable[Case]) -> dict[Case, Measurement]:
        """Each round takes every case in turn, so that a slow spell of the machine falls on all alike."""
        results = {case: Measurement(self._command(case), case.solver.name, case.optional) for case in cases}
        for repeat in range(self.repeats):
            for case, result in results.items():
                if not result.failure:
                    print(f"[{repeat + 1}/{self.repeats}] {case}: ", end="", file=sys.stderr, flush=True)
                    if self.rehearsed:
                        self._execute(result.command, case.threads)
                    self._run_once(result, case)
                    print(result.failure or f"median {result.seconds('setup', 'first'):.3g} s", file=sys.stderr)
        return results

    def program_of(self, case: Case) -> Path:
        return self.drivers / case.solver.driver if case.solver.driver else self.program

    def _command(self, case: Case) -> list[str]:
        launcher = [self.mpiexec, "-n", str(case.ranks)] if case.ranks > 1 else []
        return [*launcher, str(self.program_of(case)), *case.arguments(self.data, self.systems)]

    def _run_once(self, result: Measurement, case: Case) -> None:
        process = self._execute(result.command, case.threads)
        if process is None:
            result.failure = f"over the limit of {self.time_limit:g} s"
            return
        lines = process.stdout.splitlines()
        reports = [line for line in lines if line.startswith('{"')]
        if process.returncode != 0 or len(reports) != 1:
            errors = [line.partition("error: ")[2] for line in process.stderr.splitlines() if "error: " in line]
            result.failure = "failed: " + (errors[0] if errors else f"exit status {process.returncode}")
            result.printed, result.crashed = process.stderr, True
            return
        run = json.loads(reports[0])
        result.runs.append(run)
        result.failure = convergence_failure(run, case.tolerance)
        if run["unused_options"]:
            result.failure, result.crashed = f"failed: nothing used {run['unused_options']}", True
        elif not result.failure and run is min(result.runs, key=lambda other: float(other["setup"]["seconds"])):
            result.printed = "\n".join(line for line in lines if line not in reports)

    def _execute(self, command: list[str], threads: int) -> Optional[subprocess.CompletedProcess[str]]:
        environment = with_threads(threads)
        if os.geteuid() == 0:
            environment.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
        with subprocess.Popen(command, env=environment, text=True, stdin=subprocess.DEVNULL,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            try:
                output, errors = process.communicate(timeout=self.time_limit)
            except subprocess.TimeoutExpired:
                process.terminate()  # unlike a kill, this lets mpiexec end its ranks
                process.communicate()
                return None
        return subprocess.CompletedProcess(command, process.returncode, output, errors)
