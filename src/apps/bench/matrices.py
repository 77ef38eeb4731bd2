"""The suites that hold fpm against MUMPS on matrices of other kinds. Both are direct solvers here, with no tuning."""
from dataclasses import replace

from cases import FPM_DIRECT, MUMPS_LDL, MUMPS_LU, TOLERANCE, Case, Solver
from runner import Measurement
from suites import HOUR
from table import Row, Suite, megabytes, ratio, seconds, total_time

COLUMNS = ["matrix", "unknowns", "against", "fpm", "other", "ratio", "fpm's memory", "other's"]

FAMILIES = {"p1": 400, "p2": 200, "p4": 100, "edge": 130, "masked": 450, "wide": 400, "elastic": 300, "yee": 250}
PUBLIC = ["cev_bloch", "cev_metal_random", "cev_mf3", "cev_mim", "cev_phc19", "cev_ring_ez", "cev_wg_ez5",
          "emopt_mie_y", "emopt_waveguide", "pysit_default", "pysit_o4", "pysit_o6", "zephyr_eurus", "zephyr_mini"]


def system(name: str, solver: Solver = FPM_DIRECT) -> Case:
    # This lossless crystal is so near a resonance that rounding alone leaves more than the usual tolerance.
    return Case(solver, "", (0, 0), system=name, tolerance=1e-4 if name == "cev_phc19" else TOLERANCE)


def unknowns(run: Measurement) -> int:
    return int(run.runs[0]["unknowns"])


def row(name: str, ours: Case, theirs: Case, against: str = "") -> Row:
    def figures(mine: Measurement, other: Measurement) -> list[str]:
        return [f"{unknowns(mine) / 1e3:.0f}k", against or theirs.solver.name, seconds(total_time(mine)),
                seconds(total_time(other)), ratio(other, mine, lambda run: total_time(run) / unknowns(run)),
                megabytes(mine.solver_bytes()), megabytes(other.solver_bytes())]
    return Row(name, [ours.system + (", two ranks" if ours.ranks > 1 else "")], [ours, theirs], figures)


def meshes(shrink: int) -> Suite:
    cases = {kind: system(f"{kind}:{n // shrink}") for kind, n in FAMILIES.items()}
    rows = [row(kind, case, replace(case, solver=MUMPS_LDL)) for kind, case in cases.items()]
    rows.append(row("ranks", replace(cases["p2"], ranks=2), cases["p2"], "one rank"))
    rows.append(row("larger", system(f"p1:{1265 // shrink}"), cases["p1"], f"{cases['p1'].system}, for each unknown"))
    return Suite(COLUMNS, rows, 5, HOUR)


def public(shrink: int) -> Suite:
    return Suite(COLUMNS, [row(name, system(name), system(name, MUMPS_LU)) for name in PUBLIC], 5, HOUR)
