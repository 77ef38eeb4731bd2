"""The commands and the code of the README, the tutorial and the Python page, run as they are written."""
import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["FPM_BUILD_DIR"])
NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"
# These made the build under test, or have tests in tests/install.
BUILDING = "examples/quickstart", "tests/run", "cmake ", "pip install"
# A fragment of Python may use these names.
SYSTEM = "from problems import helmholtz, random; A = helmholtz(40, 30); b = random(1200)\n"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text().replace("\\\n", ""), re.M | re.S)


def without_numbers(line):
    return " ".join(re.sub(NUMBER, " # ", line).split())


def values(name, text):
    return [float(number) for number in re.findall(rf"\b{name} ({NUMBER})", text)]


class Manual(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        for name, target in ("build", BUILD), ("examples", ROOT / "examples"), \
                ("your_program", BUILD / "examples/unchanged"):
            (self.folder / name).symlink_to(target)

    def output(self, *command, **environment):
        # The programs are those of this build's PETSc.
        path = os.pathsep.join(map(os.path.dirname, (sys.executable, os.environ["FPM_MPIEXEC"])))
        run = subprocess.run(command, cwd=self.folder, text=True, stdin=subprocess.DEVNULL, timeout=300,
                             env={**os.environ, "PATH": path + os.pathsep + os.environ["PATH"], **environment},
                             stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.assertEqual(run.returncode, 0, f"{command[-1]}\n{run.stdout}")
        return run.stdout

    def run_python(self, code):
        path = os.pathsep.join([str(BUILD / "python"), str(ROOT / "tests/bindings"), os.environ.get("PYTHONPATH", "")])
        self.output(sys.executable, "-c", code, PYTHONPATH=path)

    def test_the_tutorial_prints_what_it_shows(self):
        """Each line that is shown must come, in order. Times and sizes may differ, but the answer must not."""
        steps = [step for block in blocks("docs/tutorial.md", "console") for step in re.split(r"(?m)^\$ ", block)[1:]]
        self.assertGreater(len(steps), 4)
        for command, _, shown in (step.partition("\n") for step in steps):
            with self.subTest(command=command):
                output = self.output("bash", "-c", command)
                lines = map(without_numbers, output.splitlines())
                for line in shown.splitlines():
                    self.assertTrue(line.strip() == "..." or without_numbers(line) in lines, f"{line}\n{output}")
                if "DIVERGED" not in shown:
                    for ours, theirs in zip(values("residual", output), values("residual", shown)):
                        self.assertLess(ours, max(100 * theirs, 1e-12))
                    for ours, theirs in zip(values("(?<!Residual )norm", output), values("(?<!Residual )norm", shown)):
                        self.assertAlmostEqual(ours, theirs, delta=1e-6)

    @unittest.skipUnless(os.environ["FPM_PROGRAMS"] == "1", "this build has no programs")
    def test_the_commands_of_the_readme(self):
        commands = [line for block in blocks("README.md", "sh") for line in block.splitlines()
                    if line.strip() and not line.startswith(BUILDING)]
        self.assertGreater(len(commands), 1)
        for command in commands:
            with self.subTest(command=command):
                self.assertLess(max(values("residual", self.output("bash", "-c", command)), default=0), 1e-5)
                for name in re.findall(r"-(?:output|picture|gather) (\S+)", command):
                    self.assertGreater((self.folder / name).stat().st_size, 1000)

    def test_the_python_of_the_readme(self):
        self.run_python(SYSTEM + "".join(blocks("README.md", "python")) + "assert abs(A @ x - b).max() < 1e-10")

    def test_the_python_page(self):
        self.run_python("".join(block for block in blocks("docs/python.md", "python")
                                if "petsc4py" not in block or os.environ.get("PYTHONPATH")))

    def test_links_lead_somewhere(self):
        for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
            for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
                with self.subTest(page=page.name, link=f"{name}#{anchor}"):
                    target = page.parent / name if name else page
                    self.assertTrue(target.exists())
                    if anchor:
                        titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                        self.assertIn(anchor, [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles])


if __name__ == "__main__":
    unittest.main()
