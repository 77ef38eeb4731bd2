"""The suites that race fpm against PETSc's MUMPS and the fastest direct solvers, and their picture in the manual."""
from dataclasses import replace
from pathlib import Path
from typing import Callable, Optional

from cases import BLOCK_SOURCES, FPM, MUMPS_LDL, Case, Solver
from runner import Measurement
from suites import HOUR
from table import Record, Row, Suite, median_ratio, megabytes, ratio, seconds, total_time

PLANAR = {"grid": 800, "p2": 200, "elastic": 300, "edge": 130}
SOLID = {"cube7": 64, "cube27": 48, "tet2": 24, "yee3": 48, "edge3": 14, "room": 22}

# A way is a peer with one choice of settings; drivers/ says what they mean. blrN has low-rank factors with a tolerance
# of 1e-N, and leanN also compresses what the fronts pass on.
WAYS = [Solver("mumps-metis", "5 0 0", driver="mumps"),
        *(Solver(f"mumps-{name}{digits}", f"5 1e-{digits} {compress}", driver="mumps")
          for name, compress in (("blr", 0), ("lean", 1)) for digits in (3, 4)),
        Solver("pardiso-metis", "3", driver="pardiso")]
# Minimum degree orders sooner, and can win only in 2D.
PETSC_MUMPS = replace(MUMPS_LDL, name="petsc-mumps")
PLANAR_WAYS = [PETSC_MUMPS, *WAYS, Solver("mumps-amd", "0 0 0", driver="mumps"),
               Solver("pardiso-amd", "0", driver="pardiso")]
SOLID_WAYS = [replace(PETSC_MUMPS, options=PETSC_MUMPS.options.replace("icntl_7 0", "icntl_7 3")), *WAYS]  # Scotch

COLUMNS = ["matrix", "unknowns", "fpm", "PETSc's MUMPS", "lead", "fastest peer", "lead",
           "fpm's memory", "PETSc's MUMPS", "lead", "leanest peer", "lead", "failed"]

Cost = Callable[[Measurement], float]


def rivals(others: list[Measurement], cost: Cost) -> list[Optional[Measurement]]:
    """PETSc's MUMPS, and the best of all ways. A way that failed does not count, and neither does PETSc's alone."""
    solved = [other for other in others if not other.failure]
    petsc = next((other for other in solved if other.solver == PETSC_MUMPS.name), None)
    return [petsc, min(solved, key=cost) if any(other is not petsc for other in solved) else None]


def figures(ours: Measurement, *others: Measurement) -> list[str]:
    cells = [f"{ours.runs[0]['unknowns'] / 1e3:.0f}k"]
    for cost, unit in (total_time, seconds), (Measurement.solver_bytes, megabytes):
        petsc, best = rivals(list(others), cost)
        cells += [unit(cost(ours)), *([unit(cost(petsc)), ratio(petsc, ours, cost)] if petsc else "--"),
                  *([f"{unit(cost(best))}, {best.solver}", ratio(best, ours, cost)] if best else "--")]
    return [*cells, ", ".join(other.solver for other in others if other.failure)]


def leads(record: Record, cost: Cost) -> list[Optional[float]]:
    """Over each of the rivals."""
    ours, *others = (Measurement(**stored) for stored in record["measurements"])
    return [median_ratio(rival, ours, cost) if rival and not ours.failure else None for rival in rivals(others, cost)]


def draw(docs: Path, caption: str, records: list[Record]) -> None:
    """Bars that start at 1, so that a loss points to the left."""
    from matplotlib.figure import Figure  # type: ignore[import]  # only the picture needs it

    names = [record["cells"][0] for record in records]
    solid = [name.partition(":")[0] in SOLID for name in names]
    places = [row + 0.5 * gap for row, gap in enumerate(solid)]
    figure = Figure(figsize=(10, 1.6 + 0.42 * len(records)), constrained_layout=True)
    panels = figure.subplots(1, 2, sharey=True)
    for panel, cost, title, best in ((panels[0], total_time, "Times faster: set-up and one solve", "fastest"),
                                     (panels[1], Measurement.solver_bytes, "Times less peak memory", "leanest")):
        table = [leads(record, cost) for record in records]
        for side, (label, color) in enumerate([("PETSc's MUMPS", "#9db4c8"), (f"the {best} peer", "#14508c")]):
            bars = [(place, lead) for place, pair in zip(places, table) if (lead := pair[side])]
            for number, (place, lead) in enumerate(bars):
                height = place + 0.4 * side - 0.2
                panel.barh(height, lead - 1, 0.38, left=1, color=color, label="" if number else f"than {label}")
                panel.annotate(f"{lead:#.2g}" if lead < 9.95 else f"{lead:.0f}", (max(lead, 1), height), (3, 0),
                               textcoords="offset points", va="center", fontsize="small")
        known = [1.0, *(lead for pair in table for lead in pair if lead)]
        ticks = [tick for tick in (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50) if min(known) / 1.1 <= tick <= 1.4 * max(known)]
        panel.set_xscale("log")
        panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        panel.set_xlim(min(known) / 1.1, 1.4 * max(known))
        panel.set_title(title, pad=24)
        panel.minorticks_off()
        panel.axvline(1, color="black", linewidth=0.8)
        panel.spines[["top", "right"]].set_visible(False)
        panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2, frameon=False, borderaxespad=0)
    panels[0].set_yticks(places, [f"{name}, {3 if gap else 2}D" for name, gap in zip(names, solid)])
    panels[0].invert_yaxis()
    figure.supxlabel(caption.replace(". ", ".\n", 1), fontsize="x-small")
    figure.savefig(docs / "leads.png", dpi=100)


def system_case(kind: str, n: int, shrink: int) -> Case:
    return Case(FPM, "", (0, 0), system=f"{kind}:{max(n // shrink, 1)}")


def against(ours: Case, ways: list[Solver]) -> list[Case]:
    return [replace(ours, solver=way, optional=True) for way in ways]


def peers(shrink: int) -> Suite:
    def row(kind: str, n: int, ways: list[Solver]) -> Row:
        ours = system_case(kind, n, shrink)
        return Row(kind, [ours.system], [ours, *against(ours, ways)], figures)

    rows = [row(kind, n, ways) for sizes, ways in ((PLANAR, PLANAR_WAYS), (SOLID, SOLID_WAYS))
            for kind, n in sizes.items()]
    return Suite(COLUMNS, rows, 5, HOUR, publish=draw)


def solves(shrink: int) -> Suite:
    def cells(ours: Measurement, *others: Measurement) -> list[str]:
        def of_phase(cost: Cost) -> list[str]:
            best = rivals(list(others), cost)[1]
            return [seconds(cost(ours)), *([f"{seconds(cost(best))}, {best.solver}", ratio(best, ours, cost)]
                                           if best else "--")]
        return [*of_phase(lambda run: run.seconds("further")), *of_phase(lambda run: run.seconds("block"))]

    def row(kind: str, n: int) -> Row:
        ours = replace(system_case(kind, n, shrink), block=True)
        return Row(kind, [ours.system], [ours, *against(ours, WAYS)], cells)

    columns = ["matrix", "one source: fpm", "fastest peer", "lead", f"{BLOCK_SOURCES}: fpm", "fastest peer", "lead"]
    return Suite(columns, [row(kind, n) for kind, n in SOLID.items()], 3, HOUR)


def cores(shrink: int) -> Suite:
    def cells(alone: Measurement, threads: Measurement, ranks: Measurement) -> list[str]:
        return [seconds(total_time(alone)), ratio(alone, threads, total_time), ratio(alone, ranks, total_time)]

    def row(kind: str) -> Row:
        alone = system_case(kind, {**PLANAR, **SOLID}[kind], shrink)
        return Row(kind, [alone.system], [alone, replace(alone, threads=2), replace(alone, ranks=2)], cells)

    columns = ["matrix", "one core", "gain of two threads", "gain of two ranks"]
    return Suite(columns, [row(kind) for kind in ("grid", "p2", "cube7", "edge3")], 5, HOUR, rehearsed=True)
