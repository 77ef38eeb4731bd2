#!/usr/bin/python3
"""Runs fpm and its peers in turn on the same matrices, checks each true residual, and prints a Markdown table.

suites:
  speed    fpm against direct solvers on Marmousi at 2400x800, as ratios
  loops    set-ups after a local change, and a thousand sources and receivers
  meshes   finite elements, masked grids, wide stencils and systems against MUMPS; the elements need DOLFINx and Gmsh
  public   matrices that public wave codes have assembled, from the folder matrices/ of the data
  cubes    3D matrices against MUMPS, plain and with low-rank factors
  phases   each phase against the machine's GEMM rate or memory bandwidth
  scale    Marmousi up to 9600x3200 on two ranks
  paper    the paper's method with the paper's parameters, beside the default
  compare  every solver on four models at three frequencies; rewrites the manual's comparison
  smoke    the rows of speed on a tiny built-in model, to see that the benchmark works
"""
import argparse
import json
import os
import platform
import subprocess
import sys
from dataclasses import asdict
from fnmatch import fnmatch
from pathlib import Path

from cases import TOLERANCE
from comparison import compare
from loops import loops
from matrices import cubes, meshes, public
from phases import phases
from runner import Runner
from suites import paper, scale, smoke, speed
from table import Record, Row, Suite, markdown

ROOT = Path(__file__).resolve().parents[3]
SUITES = {suite.__name__: suite
          for suite in (speed, loops, meshes, public, cubes, phases, scale, paper, compare, smoke)}


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("suite", choices=SUITES)
    add("--rows", nargs="+", metavar="PATTERN", help="measure only these rows, and keep the others from the JSON file")
    add("--list", action="store_true", help="name the rows, and stop")
    add("--repeats", type=positive, metavar="N", help="take the median of N runs (default: the suite's own)")
    add("--time-limit", type=positive, metavar="SECONDS", help="for one run (default: the suite's own)")
    add("--shrink", type=positive, default=1, metavar="N", help="divide each side of the grids by N, for a trial")
    add("--data", type=Path, default=os.environ.get("FPM_DATA_DIR", "."), metavar="DIR",
        help="the folder of the public models (default: FPM_DATA_DIR)")
    add("--systems", type=Path, default=ROOT / "build" / "systems", metavar="DIR",
        help="where matrices are kept once they are made (default: build/systems)")
    add("--json", type=Path, metavar="FILE", help="every figure of every run (default: benchmark-SUITE.json)")
    add("--docs", type=Path, metavar="DIR", help="where compare writes (default: docs/, unless the grids are shrunk)")
    add("--program", type=Path, default=ROOT / "build" / "fpm-measure", help="(default: build/fpm-measure)")
    add("--mpiexec", default="mpiexec")
    return parser.parse_args()


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.partition(":")[2].strip() for line in cpuinfo if line.startswith("model name")]
    flags = {flag for line in cpuinfo if line.startswith("flags") for flag in line.split()}
    vectors = " with AVX-512" if "avx512f" in flags else " with AVX2" if "avx2" in flags else ""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{names[0] if names else platform.machine()}{vectors}, {os.cpu_count()} cores, {memory:.0f} GiB"


def select_rows(suite: Suite, patterns: list[str]) -> list[Row]:
    for pattern in patterns:
        if not any(fnmatch(row.name, pattern) for row in suite.rows):
            sys.exit(f"benchmark: no row matches {pattern}. See --list.")
    return [row for row in suite.rows if any(fnmatch(row.name, pattern) for pattern in patterns)]


def require_files(rows: list[Row], runner: Runner) -> None:
    if not runner.program.is_file():
        sys.exit(f"benchmark: {runner.program} is missing. Build the project, or give --program.")
    for case in (case for row in rows for case in row.cases):
        if case.data_file() and not (runner.data / case.data_file()).is_file():
            sys.exit(f"benchmark: {case.data_file()} is not in {runner.data}. Set FPM_DATA_DIR, or give --data.")


def write_systems(rows: list[Row], runner: Runner) -> None:
    """Each in a process of its own, since DOLFINx starts MPI. Debian's follows PETSC_DIR."""
    environment = {"PETSC_DIR": "/usr/lib/petscdir/petsc-complex", **os.environ}
    for case in (case for row in rows for case in row.cases if case.system):
        path = case.system_file(runner.systems)
        command = [sys.executable, Path(__file__).with_name("families.py"), case.system, runner.data, path]
        if not path.is_file() and subprocess.run(list(map(str, command)), env=environment).returncode != 0:
            sys.exit(f"benchmark: {case.system} could not be made.")


def measure(rows: list[Row], runner: Runner) -> dict[str, Record]:
    results = runner.measure(case for row in rows for case in row.cases)
    follow_ups = {row.name: row.follow_up(results[row.cases[0]]) for row in rows
                  if row.follow_up and not results[row.cases[0]].failure}
    results.update(runner.measure(case for cases in follow_ups.values() for case in cases))
    records = {}
    for row in rows:
        measurements = [results[case] for case in row.cases + follow_ups.get(row.name, [])]
        records[row.name] = {"cells": row.cells(measurements), "repeats": runner.repeats,
                             "measurements": [asdict(measurement) for measurement in measurements]}
    return records


def caption(records: list[Record]) -> str:
    repeats = " or ".join(map(str, sorted({record["repeats"] for record in records})))
    runs = "Single runs" if repeats == "1" else f"Medians of {repeats} runs"
    return f"{runs}, one BLAS thread, true residuals of {TOLERANCE:g} or less where rounding allows. {machine()}."


def main() -> int:
    arguments = parse_arguments()
    suite = SUITES[arguments.suite](arguments.shrink)
    rows = select_rows(suite, arguments.rows or ["*"])
    if arguments.list:
        print("\n".join(row.name for row in rows))
        return 0
    runner = Runner(arguments.program.resolve(), arguments.mpiexec, arguments.data, arguments.systems,
                    arguments.repeats or suite.repeats, arguments.time_limit or suite.time_limit)
    require_files(rows, runner)
    write_systems(rows, runner)

    path = arguments.json or Path(f"benchmark-{arguments.suite}.json")
    setting = {"suite": arguments.suite, "shrink": arguments.shrink, "machine": machine()}
    earlier = json.loads(path.read_text()) if arguments.rows and path.exists() else {}
    fresh = measure(rows, runner)
    known = {**(earlier["rows"] if earlier.get("setting") == setting else {}), **fresh}
    records = {row.name: known[row.name] for row in suite.rows if row.name in known}
    path.write_text(json.dumps({"setting": setting, "columns": suite.columns, "rows": records}, indent=1) + "\n")

    shown = list(records.values())
    print(f"{markdown(suite.columns, (record['cells'] for record in shown))}\n\n{caption(shown)}")
    measurements = [(name, item) for name, record in fresh.items() for item in record["measurements"]]
    for printed, name in {item["printed"]: name for name, item in measurements if item["printed"]}.items():
        print(f"\n{name}:\n```\n{printed}\n```")
    broken = any(item["crashed"] or (item["failure"] and suite.all_must_converge) for _, item in measurements)
    whole = arguments.shrink == 1 and len(records) == len(suite.rows) and not broken
    if suite.publish and (arguments.docs or whole):
        suite.publish(arguments.docs or ROOT / "docs", caption(shown), shown)
    elif suite.publish:
        print("benchmark: the manual is unchanged, since rows are missing, shrunk or broken.", file=sys.stderr)
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
