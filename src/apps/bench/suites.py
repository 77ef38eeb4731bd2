"""The suites that hold fpm against direct solvers, against itself at scale, and against the paper's method."""
from dataclasses import replace
from typing import Callable

from cases import BLOCK_SOURCES, FPM, FPM_PML, MUMPS_LDL, MUMPS_LU, PETSC_LU, Case, Grid, Solver, shrunk, size
from runner import Measurement
from table import RUN_COLUMNS, Row, Suite, megabytes, run_figures, seconds

PAPER_GRID = 2400, 800
HOUR = 3600

RATIO_COLUMNS = ["what", "against", "fpm", "other", "ratio", "fpm's iterations", "worst true residual"]


def ratio_row(name: str, what: str, ours: Case, theirs: Case,
              cost: Callable[[Measurement], float] = lambda run: run.seconds("setup", "first"),
              unit: Callable[[float], str] = seconds) -> Row:
    def figures(mine: Measurement, other: Measurement) -> list[str]:
        ratio = f"{cost(other) / cost(mine):.2f}" if cost(mine) > 0 else "-"
        return [unit(cost(mine)), unit(cost(other)), ratio, str(mine.iterations()),
                f"{max(mine.residual(), other.residual()):.0e}"]
    against = "one rank" if theirs.solver == ours.solver else theirs.solver.name
    return Row(name, [what, against], [ours, theirs], figures)


def ratio_rows(model: str, other_models: list[str], grid: Grid) -> list[Row]:
    plain = Case(FPM, model, grid)
    ours = replace(plain, further_solves=True, block=True)
    mumps, lu = replace(ours, solver=MUMPS_LDL), replace(plain, solver=PETSC_LU, further_solves=True)

    def variant(name: str, what: str, case: Case, peer: Solver = MUMPS_LDL) -> Row:
        return ratio_row(name, f"set-up and one solve, {what}", case, replace(case, solver=peer))

    return [
        ratio_row("solve", f"set-up and one solve, {model} {size(grid)}", ours, mumps),
        variant("row-scaled", "rows scaled", replace(plain, options="-row_scaled"), MUMPS_LU),
        ratio_row("memory", "peak memory of the solver", ours, mumps, Measurement.solver_bytes, megabytes),
        ratio_row("further", "a further solve, point source", ours, lu, lambda run: run.seconds("further")),
        ratio_row("dense", "a further solve, dense right-hand side", ours, lu, lambda run: run.seconds("dense")),
        ratio_row("block", f"{BLOCK_SOURCES} point sources in a block", ours, mumps, lambda run: run.seconds("block")),
        ratio_row("ranks", "set-up and one solve, two ranks", replace(plain, ranks=2), ours),
        *(variant(other, other, replace(plain, model=other)) for other in other_models),
        variant("nine-point", "nine-point stencil", replace(plain, options="-stencil 9")),
        ratio_row("ksp-leaves", "set-up and one solve, leaves by MUMPS",
                  replace(plain, options="-pc_fpm_leaf_solver ksp"), mumps),
    ]


def speed(shrink: int) -> Suite:
    return Suite(RATIO_COLUMNS, ratio_rows("marmousi", ["constant", "salt"], shrunk(PAPER_GRID, shrink)), 3, HOUR)


def smoke(shrink: int) -> Suite:
    return Suite(RATIO_COLUMNS, ratio_rows("basin", ["layers"], shrunk((120, 60), shrink)), 1, 120)


def scale(shrink: int) -> Suite:
    base = Case(FPM, "marmousi", shrunk(PAPER_GRID, shrink), ranks=2)

    def row(grid: Grid) -> Row:
        case = replace(base, grid=shrunk(grid, shrink))

        def figures(run: Measurement, small: Measurement) -> list[str]:
            cost = run.seconds("setup", "first") / (case.grid[0] * case.grid[1])
            small_cost = small.seconds("setup", "first") / (base.grid[0] * base.grid[1])
            return [*run_figures(run), f"{run.total_bytes() / 2**30:.1f} GiB", f"{1e6 * cost:.3g} µs",
                    f"{cost / small_cost:.2f}"]
        return Row(size(grid), [size(case.grid)], [case, base], figures)

    columns = ["marmousi, two ranks", *RUN_COLUMNS, "all memory", "time per unknown", f"against {size(base.grid)}"]
    return Suite(columns, [row(PAPER_GRID), row((4800, 1600)), row((9600, 3200))], 2, HOUR)


def paper(shrink: int) -> Suite:
    def row(name: str, label: str, solver: Solver, options: str = "") -> Row:
        options += f" -frequency {37 / shrink:g} -ksp_view"
        return Row(name, [label], [Case(solver, "marmousi", shrunk(PAPER_GRID, shrink), options, ranks=2)], run_figures)

    leaves = f"-pc_fpm_leaf_size {400 // shrink} -pc_fpm_pml_width {40 // shrink}"
    rows = [row(exchange, f"pml transmission, {exchange} exchange", FPM_PML, f"{leaves} -pc_fpm_exchange {exchange}")
            for exchange in ("series", "direct")]
    columns = [f"marmousi {size(shrunk(PAPER_GRID, shrink))}, two ranks", *RUN_COLUMNS]
    return Suite(columns, [*rows, row("default", "the default method", FPM)], 1, 2 * HOUR)
