"""The suite for loops around the solver: set-ups after a local change, and many sources and receivers."""
from dataclasses import replace
from typing import Callable

from cases import FPM, MUMPS_LDL, Case, Solver, shrunk
from runner import Measurement
from suites import HOUR, PAPER_GRID
from table import Row, Suite, ratio, seconds

BOX = 0.04
SOURCES = 1000

# The KSP only checks their answers. The Schur complement needs no factors kept.
SCHUR = Solver("MUMPS, Schur complement", f"{FPM.options} -route schur -mat_mumps_icntl_7 0 -mat_mumps_icntl_31 1")
SPARSE = Solver("MUMPS, sparse right-hand sides",
                f"{FPM.options} -route sparse -mat_mumps_icntl_7 0 -mat_mumps_icntl_27 32")


def row(name: str, labels: list[str], ours: tuple[Case, list[str]], theirs: tuple[Case, list[str]],
        accuracy: Callable[[Measurement], str]) -> Row:
    """Each side is a case, and the phases of it that count."""
    def figures(mine: Measurement, other: Measurement) -> list[str]:
        def cost(measurement: Measurement) -> float:
            return measurement.seconds(*(ours if measurement.command is mine.command else theirs)[1])
        return [seconds(cost(mine)), seconds(cost(other)), ratio(other, mine, cost), accuracy(mine)]
    return Row(name, labels, [ours[0], theirs[0]], figures)


def residual(measurement: Measurement) -> str:
    return f"residual {measurement.residual():.0e}"


def error(measurement: Measurement) -> str:
    return f"error {max(run['response']['error'] for run in measurement.runs):.0e}"


def loops(shrink: int) -> Suite:
    plain = Case(FPM, "marmousi", shrunk(PAPER_GRID, shrink))
    # The first change shows fpm that there is a loop, and the second that the box stays.
    local = replace(plain, options=f"-changes 3 -changed_area {BOX}"), ["again"]
    whole = replace(plain, options="-changes 3"), ["again"]
    numeric = replace(plain, solver=MUMPS_LDL, options=f"-changes 1 -changed_area {BOX}"), ["again"]
    survey = replace(plain, options=f"-response {SOURCES // shrink}")
    response = survey, ["setup", "response"]
    change, many = f"set-up after a change in {BOX:.0%} of the area", f"set-up and {SOURCES // shrink} sources"
    rows = [
        row("local", [change, "fpm, after a change everywhere"], local, whole, residual),
        row("local-mumps", [change, "MUMPS, numeric refactorization"], local, numeric, residual),
        row("response", [many, "fpm, set-up and one solve"], response, (whole[0], ["setup", "first"]), error),
        *(row(name, [many, peer.name], response, (replace(survey, solver=peer), ["response"]), error)
          for name, peer in (("schur", SCHUR), ("sparse", SPARSE))),
    ]
    return Suite(["what", "against", "fpm", "other", "ratio", "fpm's answer"], rows, 5, HOUR)
