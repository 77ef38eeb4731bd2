"""The suites that hold fpm against direct solvers, against itself at scale, and against the paper's method."""
from dataclasses import replace
from typing import Callable

from cases import (BLOCK_SOURCES, FPM, FPM_DIRECT, FPM_GMRES, FPM_PML, MUMPS_LDL, MUMPS_LU, PETSC_LU, Case, Grid,
                   Solver, shrunk, size)
from runner import Measurement
from table import RUN_COLUMNS, Row, Suite, megabytes, ratio, run_figures, seconds, total_time

PAPER_GRID = 2400, 800
HOUR = 3600

RATIO_COLUMNS = ["what", "against", "fpm", "other", "ratio", "fpm's iterations", "worst true residual"]


def ratio_row(name: str, what: str, ours: Case, theirs: Case,
              cost: Callable[[Measurement], float] = total_time, unit: Callable[[float], str] = seconds) -> Row:
    def figures(mine: Measurement, other: Measurement) -> list[str]:
        return [unit(cost(mine)), unit(cost(other)), ratio(other, mine, cost), str(mine.iterations()),
                f"{max(mine.residual(), other.residual()):.0e}"]
    against = "one rank" if theirs.solver == ours.solver else theirs.solver.name
    return Row(name, [what, against], [ours, theirs], figures)


def ratio_rows(model: str, other_models: list[str], grid: Grid, small: Grid) -> list[Row]:
    plain = Case(FPM, model, grid)
    ours = replace(plain, further_solves=True, block=True)
    mumps, lu = replace(ours, solver=MUMPS_LDL), replace(plain, solver=PETSC_LU, further_solves=True)

    def variant(name: str, what: str, case: Case, peer: Solver = MUMPS_LDL) -> Row:
        return ratio_row(name, f"set-up and one solve, {what}", case, replace(case, solver=peer))

    return [
        ratio_row("solve", f"set-up and one solve, {model} {size(grid)}", ours, mumps),
        ratio_row("direct", "set-up and one solve, preonly", replace(plain, solver=FPM_DIRECT), mumps),
        variant("row-scaled", "rows scaled", replace(plain, options="-row_scaled"), MUMPS_LU),
        ratio_row("memory", "peak memory of the solver", ours, mumps, Measurement.solver_bytes, megabytes),
        ratio_row("further", "a further solve, point source", ours, lu, lambda run: run.seconds("further")),
        ratio_row("dense", "a further solve, dense right-hand side", ours, lu, lambda run: run.seconds("dense")),
        ratio_row("gmres", "the first solve", ours, replace(plain, solver=FPM_GMRES), lambda run: run.seconds("first")),
        ratio_row("block", f"{BLOCK_SOURCES} point sources in a block", ours, mumps, lambda run: run.seconds("block")),
        ratio_row("ranks", "set-up and one solve, two ranks", replace(plain, ranks=2), ours),
        *(variant(other, other, replace(plain, model=other)) for other in other_models),
        variant("nine-point", "nine points, Q = 50, 5 points a wavelength, rows scaled",
                replace(plain, options="-stencil 9 -quality 50 -ppw 5 -row_scaled"), MUMPS_LU),
        variant("small", size(small), replace(plain, grid=small)),
    ]


def speed(shrink: int) -> Suite:
    rows = ratio_rows("marmousi", ["salt"], shrunk(PAPER_GRID, shrink), shrunk((300, 100), shrink))
    return Suite(RATIO_COLUMNS, rows, 5, HOUR)


def smoke(shrink: int) -> Suite:
    return Suite(RATIO_COLUMNS, ratio_rows("basin", ["layers"], shrunk((120, 60), shrink), (80, 50)), 1, 120)


def scale(shrink: int) -> Suite:
    base = Case(FPM, "marmousi", shrunk(PAPER_GRID, shrink), ranks=2)

    def row(grid: Grid) -> Row:
        case = replace(base, grid=shrunk(grid, shrink))

        def figures(run: Measurement, small: Measurement) -> list[str]:
            def cost(one: Measurement) -> float:
                return total_time(one) / float(one.runs[0]["unknowns"])
            return [*run_figures(run), f"{run.total_bytes() / 2**30:.1f} GiB", f"{1e6 * cost(run):.3g} µs",
                    ratio(run, small, cost)]
        return Row(size(grid), [size(case.grid)], [case, base], figures)

    columns = ["marmousi, two ranks", *RUN_COLUMNS, "all memory", "time per unknown", f"against {size(base.grid)}"]
    return Suite(columns, [row(PAPER_GRID), row((4800, 1600)), row((9600, 3200))], 5, HOUR)


def paper(shrink: int) -> Suite:
    def row(name: str, label: str, solver: Solver, options: str = "") -> Row:
        options += f" -frequency {37 / shrink:g} -ksp_view"
        return Row(name, [label], [Case(solver, "marmousi", shrunk(PAPER_GRID, shrink), options, ranks=2)], run_figures)

    leaves = f"-pc_fpm_leaf_size {400 // shrink} -pc_fpm_pml_width {40 // shrink}"
    rows = [row(exchange, f"pml transmission, {exchange} exchange", FPM_PML, f"{leaves} -pc_fpm_exchange {exchange}")
            for exchange in ("series", "direct")]
    columns = [f"marmousi {size(shrunk(PAPER_GRID, shrink))}, two ranks", *RUN_COLUMNS]
    mumps = Case(MUMPS_LDL, "marmousi", shrunk(PAPER_GRID, shrink), f"-frequency {37 / shrink:g}", ranks=2)
    rows += [row("default", "the default method", FPM), Row("mumps", [MUMPS_LDL.name], [mumps], run_figures)]
    return Suite(columns, rows, 1, 2 * HOUR)
