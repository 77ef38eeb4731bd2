"""The suite that compares every solver across models and frequencies, and its table and plot in the manual."""
import re
from dataclasses import replace
from pathlib import Path
from typing import Optional

from cases import ASM, BLOCK_SOURCES, FPM, FPM_PML, MUMPS_LDL, SWEEP, Case, shrunk, size
from runner import Measurement
from table import RUN_COLUMNS, Record, Row, Suite, markdown, run_figures, seconds

MODELS = ["constant", "layers", "marmousi", "salt"]
GRIDS = [(300, 100), (600, 200), (1200, 400)]
SOLVERS = {"fpm": FPM, "pml": FPM_PML, "sweep": SWEEP, "mumps": MUMPS_LDL, "asm": ASM}
COLUMNS = ["model", "grid", "solver", *RUN_COLUMNS, f"{BLOCK_SOURCES} sources"]
BEGIN, END = "<!-- begin benchmark table -->", "<!-- end benchmark table -->"

# A solver that takes sources one by one is timed on the block only if that should take less than this.
LONGEST_LOOP_SECONDS = 10


def block_seconds(measurements: list[Measurement]) -> tuple[float, bool]:
    """The time for the block, set-up aside, and whether it is an estimate from one source."""
    if "block" in measurements[-1].runs[0]:
        return measurements[-1].seconds("block"), False
    return BLOCK_SOURCES * measurements[0].seconds("first"), True


def figures(*measurements: Measurement) -> list[str]:
    block = measurements[-1].failure
    if not block:
        time, estimated = block_seconds(list(measurements))
        block = seconds(time) + (" (estimate)" if estimated else "")
    return [*run_figures(measurements[0]), block]


def row(name: str, case: Case) -> Row:
    def follow_up(single: Measurement) -> list[Case]:
        affordable = not case.block and BLOCK_SOURCES * single.seconds("first") < LONGEST_LOOP_SECONDS
        return [replace(case, block=True)] if affordable else []
    return Row(name, [case.model, size(case.grid), case.solver.name], [case], figures, follow_up)


def total_seconds(record: Record, block: bool) -> Optional[tuple[float, bool]]:
    """Set-up included, and whether it is an estimate; nothing after a failure."""
    measurements = [Measurement(**stored) for stored in record["measurements"]]
    if measurements[-1 if block else 0].failure:
        return None
    time, estimated = block_seconds(measurements) if block else (measurements[0].seconds("first"), False)
    return measurements[0].seconds("setup") + time, estimated


def plot(path: Path, records: list[Record]) -> None:
    from matplotlib.figure import Figure  # type: ignore[import]  # only this suite needs it

    figure = Figure(figsize=(11, 6), constrained_layout=True)
    panels = figure.subplots(2, len(MODELS), sharex=True, sharey="row")
    sizes = sorted({record["cells"][1] for record in records}, key=lambda text: int(text.split("x")[0]))
    for block, panel_row in zip((False, True), panels):
        panel_row[0].set_ylabel(f"set-up and {BLOCK_SOURCES} sources (s)" if block else "set-up and one source (s)")
        for model, panel in zip(MODELS, panel_row):
            for index, solver in enumerate(SOLVERS.values()):
                totals = {sizes.index(record["cells"][1]): total_seconds(record, block) for record in records
                          if (record["cells"][0], record["cells"][2]) == (model, solver.name)}
                points = [(place, *total) for place, total in totals.items() if total]
                style = {"color": f"C{index}", "marker": "os^Dv"[index]}
                panel.plot([point[0] for point in points], [point[1] for point in points], label=solver.name, **style)
                for place, time, estimated in points:
                    if estimated:
                        panel.plot(place, time, markerfacecolor="white", **style)
            panel.set(yscale="log", xticks=range(len(sizes)), xticklabels=sizes, title="" if block else model)
            panel.grid(alpha=0.3)
    figure.suptitle(" ", fontsize="x-large")  # room for the legend
    figure.legend(*panels[0][0].get_legend_handles_labels(), loc="upper center", ncol=len(SOLVERS), frameon=False)
    figure.supxlabel("Hollow points are estimated from one source. A missing point did not converge within "
                     "25 s, or was not run.", fontsize="small")
    figure.savefig(path, dpi=100)


def excerpt(records: list[Record]) -> str:
    """A row for each solver: its largest grid, and Marmousi if that was run."""
    by_weight = sorted((record["cells"] for record in records),
                       key=lambda cells: (cells[0] == "marmousi", int(cells[1].split("x")[0])))
    heaviest = {cells[2]: cells for cells in by_weight}
    return markdown(COLUMNS, (heaviest[solver.name] for solver in SOLVERS.values() if solver.name in heaviest))


def publish(docs: Path, caption: str, records: list[Record]) -> None:
    """Replaces what lies between the markers in comparison.md, or appends them."""
    page = docs / "comparison.md"
    text = page.read_text(encoding="utf-8") if page.exists() else ""
    section = f"{BEGIN}\n{excerpt(records)}\n\n{caption}\n{END}"
    text, found = re.subn(f"{BEGIN}.*{END}", lambda _: section, text, flags=re.DOTALL)
    page.write_text(text if found else f"{text}\n{section}\n", encoding="utf-8")
    plot(docs / "comparison.png", records)


def compare(shrink: int) -> Suite:
    rows = [row(f"{model}/{size(grid)}/{key}", Case(solver, model, shrunk(grid, shrink), block=solver.solves_blocks))
            for model in MODELS for grid in GRIDS for key, solver in SOLVERS.items()
            if solver != FPM_PML or grid != GRIDS[-1]]  # its set-up grows too fast
    return Suite(COLUMNS, rows, repeats=1, time_limit=25, all_must_converge=False, publish=publish)
