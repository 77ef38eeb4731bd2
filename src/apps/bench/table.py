"""A suite is a table, and each of its rows knows how to measure itself."""
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, Callable, Iterable, Optional

from cases import Case
from runner import Measurement

# A row's "cells" and "measurements", as the JSON file holds them.
Record = dict[str, Any]


@dataclass(frozen=True)
class Row:
    name: str
    labels: list[str]  # its first cells
    cases: list[Case]
    figures: Callable[..., list[str]]  # its other cells, from a Measurement for each case; only optional ones fail
    follow_up: Optional[Callable[[Measurement], list[Case]]] = None  # more cases, once the first is measured

    def cells(self, measurements: list[Measurement]) -> list[str]:
        for case, measurement in zip(self.cases, measurements):
            if measurement.failure and not case.optional:
                return [*self.labels, (f"{case.solver.name} " if len(self.cases) > 1 else "") + measurement.failure]
        return [*self.labels, *self.figures(*measurements)]


@dataclass(frozen=True)
class Suite:
    columns: list[str]
    rows: list[Row]
    repeats: int
    time_limit: float  # seconds for one run
    all_must_converge: bool = True
    publish: Optional[Callable[[Path, str, list[Record]], None]] = None  # given the docs folder and the caption
    rehearsed: bool = False  # each run follows one of its own, so none finds memory that another has warmed


def markdown(columns: list[str], rows: Iterable[list[str]]) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(cell.replace("|", "/") for cell in cells + [""] * (len(columns) - len(cells))) + " |"
    return "\n".join([line(columns), "|---" * len(columns) + "|", *map(line, rows)])


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value < 999 else f"{value:.0f} s"


def megabytes(value: float) -> str:
    return f"{value / 1e6:.0f} MB"


def total_time(measurement: Measurement) -> float:
    return measurement.seconds("setup", "first")


def pair_ratios(above: Measurement, below: Measurement, cost: Callable[[Measurement], float]) -> list[float]:
    """Of the runs that were made side by side."""
    return [cost(a) / cost(b) for a, b in zip(above.each(), below.each()) if cost(b) > 0]


def median_ratio(above: Measurement, below: Measurement, cost: Callable[[Measurement], float]) -> Optional[float]:
    ratios = pair_ratios(above, below, cost)
    return median(ratios) if ratios else None


def ratio(above: Measurement, below: Measurement, cost: Callable[[Measurement], float]) -> str:
    """The median over the pairs, and the range."""
    ratios = pair_ratios(above, below, cost)
    if not ratios:
        return "-"
    return f"{median(ratios):.3g}" + (f" ({min(ratios):.3g} to {max(ratios):.3g})" if len(ratios) > 1 else "")


def run_figures(measurement: Measurement) -> list[str]:
    return [seconds(measurement.seconds("setup")), seconds(measurement.seconds("first")),
            str(measurement.iterations()), f"{measurement.residual():.0e}", megabytes(measurement.solver_bytes())]


RUN_COLUMNS = ["set-up", "solve", "iterations", "true residual", "solver's memory"]
