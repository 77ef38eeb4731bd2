#!/usr/bin/python3
"""Runs fpm and its peers in turn on the same matrices, checks each true residual, and prints a Markdown table.

suites:
  peers    2D and 3D matrices against PETSc's MUMPS and the solvers of get-peers; draws the manual's leads.png
  solves   further solves in 3D, for one source and for a block, against the solvers of get-peers
  cores    what two threads and two ranks gain over one core
  speed    fpm against direct solvers on Marmousi at 2400x800, as ratios
  loops    set-ups after a local change, and a thousand sources and receivers
  meshes   finite elements, masked grids, wide stencils and systems against MUMPS; the elements need DOLFINx and Gmsh
  public   matrices that public wave codes have assembled, from the folder matrices/ of the data
  phases   each phase against the machine's GEMM rate or memory bandwidth
  scale    Marmousi up to 9600x3200 on two ranks
  paper    the paper's method with the paper's parameters, beside the default
  compare  every solver on four models at three frequencies; rewrites the manual's comparison
  smoke    the rows of speed on a tiny built-in model, to see that the benchmark works

Where the data lack a public model, a generated medium stands in, and the table's caption says so.
"""
import argparse
import json
import os
import platform
import subprocess
import sys
from dataclasses import asdict, replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from cases import TOLERANCE, Case
from comparison import compare
from loops import loops
from matrices import meshes, public
from peers import cores, peers, solves
from phases import phases
from runner import Runner
from suites import paper, scale, smoke, speed
from table import Record, Row, Suite, markdown

ROOT = Path(__file__).resolve().parents[3]
SUITES = {suite.__name__: suite
          for suite in (peers, solves, cores, speed, loops, meshes, public, phases, scale, paper, compare, smoke)}


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("suite", choices=SUITES)
    add("--rows", nargs="+", metavar="PATTERN", help="measure only these rows, and keep the others from the JSON file")
    add("--ways", nargs="+", default=["*"], metavar="PATTERN", help="in peers and solves, race fpm against only these")
    add("--list", action="store_true", help="name the rows and their ways, and stop")
    add("--stored", action="store_true", help="measure nothing: print and draw what the JSON file holds")
    add("--repeats", type=positive, metavar="N", help="take the median of N runs (default: the suite's own)")
    add("--time-limit", type=positive, metavar="SECONDS", help="for one run (default: the suite's own)")
    add("--shrink", type=positive, default=1, metavar="N", help="divide each side of the grids by N, for a trial")
    add("--data", type=Path, default=os.environ.get("FPM_DATA_DIR", "."), metavar="DIR",
        help="the folder of the public models (default: FPM_DATA_DIR)")
    add("--systems", type=Path, default=ROOT / "build" / "systems", metavar="DIR",
        help="where matrices are kept once they are made (default: build/systems)")
    add("--json", type=Path, metavar="FILE", help="every figure of every run (default: benchmark-SUITE.json)")
    add("--docs", type=Path, metavar="DIR", help="where peers and compare write (default: docs/, after a full run)")
    add("--program", type=Path, default=ROOT / "build" / "fpm-measure", help="(default: build/fpm-measure)")
    add("--peers", type=Path, default=ROOT / "build" / "peers", metavar="DIR",
        help="the folder of get-peers (default: build/peers)")
    add("--mpiexec", default="mpiexec")
    return parser.parse_args()


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.partition(":")[2].strip() for line in cpuinfo if line.startswith("model name")]
    flags = {flag for line in cpuinfo if line.startswith("flags") for flag in line.split()}
    vectors = " with AVX-512" if "avx512f" in flags else " with AVX2" if "avx2" in flags else ""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{names[0] if names else platform.machine()}{vectors}, {os.cpu_count()} cores, {memory:.0f} GiB"


def note(message: str) -> None:
    print(f"benchmark: {message}", file=sys.stderr)


def ways_of(row: Row) -> list[str]:
    return [case.solver.name for case in row.cases if case.optional]


def matching(names: list[str], patterns: list[str], what: str) -> set[str]:
    for pattern in patterns:
        if pattern != "*" and not any(fnmatch(name, pattern) for name in names):
            sys.exit(f"benchmark: no {what} matches {pattern}. See --list.")
    return {name for name in names if any(fnmatch(name, pattern) for pattern in patterns)}


def select_rows(suite: Suite, row_patterns: list[str], way_patterns: list[str]) -> list[Row]:
    names = matching([row.name for row in suite.rows], row_patterns, "row")
    ways = matching([way for row in suite.rows for way in ways_of(row)], way_patterns, "way")
    return [replace(row, cases=[case for case in row.cases if not case.optional or case.solver.name in ways])
            for row in suite.rows if row.name in names]


def make_system(case: Case, runner: Runner) -> bool:
    """Whether this machine has what it takes. It runs in a process of its own, since DOLFINx starts MPI."""
    path = case.system_file(runner.data, runner.systems)
    if not case.system or path.is_file():
        return True
    command = [sys.executable, Path(__file__).with_name("families.py"), case.system, runner.data, path]
    environment = {"PETSC_DIR": "/usr/lib/petscdir/petsc-complex", **os.environ}  # Debian's DOLFINx follows it
    status = subprocess.run(list(map(str, command)), env=environment).returncode
    if status not in (0, os.EX_UNAVAILABLE):
        sys.exit(f"benchmark: {case.system} could not be made.")
    return status == 0


def prepare(rows: list[Row], runner: Runner) -> list[Row]:
    """Makes the matrices. It names and leaves out the rows and the peers that this machine cannot run."""
    if not runner.program.is_file():
        sys.exit(f"benchmark: {runner.program} is missing. Build the project, or give --program.")
    for program in sorted({runner.program_of(case) for row in rows for case in row.cases}):
        if not program.is_file():
            note(f"{program} is missing, so that peer is left out. src/apps/bench/get-peers installs it.")
    kept = []
    for row in rows:
        if all(make_system(case, runner) for case in row.cases):
            kept.append(replace(row, cases=[case for case in row.cases if runner.program_of(case).is_file()]))
        else:
            note(f"{row.name} is left out. Finite elements need DOLFINx and Gmsh, and public matrices need --data.")
    if not kept:
        sys.exit("benchmark: no row is left.")
    return kept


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


def caption(records: list[Record], setting: dict[str, Any]) -> str:
    repeats = " or ".join(map(str, sorted({record["repeats"] for record in records})))
    runs = "Single runs" if repeats == "1" else f"Medians of {repeats} runs"
    replaced = f" A generated medium stands in for {' and '.join(setting['replaced'])}." if setting["replaced"] else ""
    return (f"{runs}, one thread unless said, true residuals of {TOLERANCE:g} or less where rounding allows. "
            f"{setting['machine']}.{replaced}")


def is_broken(suite: Suite, item: dict[str, Any]) -> bool:
    return bool(item["crashed"] or (item["failure"] and suite.all_must_converge and not item["optional"]))


def is_whole(suite: Suite, records: dict[str, Record], setting: dict[str, Any]) -> bool:
    """Whether the figures are fit for the manual."""
    def complete(row: Row) -> bool:
        items = records[row.name]["measurements"] if row.name in records else []
        return len(items) >= len(row.cases) and not any(is_broken(suite, item) for item in items)
    return setting["shrink"] == 1 and not setting["replaced"] and all(map(complete, suite.rows))


def main() -> int:
    arguments = parse_arguments()
    suite = SUITES[arguments.suite](arguments.shrink)
    rows = select_rows(suite, arguments.rows or ["*"], arguments.ways)
    if arguments.list:
        print("\n".join(" ".join([row.name, *ways_of(row)]) for row in rows))
        return 0
    runner = Runner(arguments.program.resolve(), arguments.peers.resolve(), arguments.mpiexec, arguments.data,
                    arguments.systems, arguments.repeats or suite.repeats, arguments.time_limit or suite.time_limit,
                    suite.rehearsed)

    path = arguments.json or Path(f"benchmark-{arguments.suite}.json")
    earlier = json.loads(path.read_text()) if (arguments.rows or arguments.stored) and path.exists() else {}
    if arguments.stored:
        if earlier.get("setting", {}).get("suite") != arguments.suite:
            sys.exit(f"benchmark: {path} holds no run of {arguments.suite}.")
        setting, fresh = earlier["setting"], {}
    else:
        replaced = {case.replaced_model(runner.data) for row in suite.rows for case in row.cases} - {""}
        setting = {"suite": arguments.suite, "shrink": arguments.shrink, "machine": machine(),
                   "replaced": sorted(replaced)}
        fresh = measure(prepare(rows, runner), runner)
    known = {**(earlier["rows"] if earlier.get("setting") == setting else {}), **fresh}
    records = {row.name: known[row.name] for row in suite.rows if row.name in known}
    path.write_text(json.dumps({"setting": setting, "columns": suite.columns, "rows": records}, indent=1) + "\n")

    shown = list(records.values())
    print(f"{markdown(suite.columns, (record['cells'] for record in shown))}\n\n{caption(shown, setting)}")
    measurements = [(name, item) for name, record in fresh.items() for item in record["measurements"]]
    for printed, name in {item["printed"]: name for name, item in measurements if item["printed"]}.items():
        print(f"\n{name}:\n```\n{printed}\n```")
    if suite.publish and (arguments.docs or is_whole(suite, records, setting)):
        suite.publish(arguments.docs or ROOT / "docs", caption(shown, setting), shown)
    elif suite.publish:
        note("the manual is unchanged, since this is not a full run on the public models. --docs DIR writes anyway.")
    return 1 if any(is_broken(suite, item) for _, item in measurements) else 0


if __name__ == "__main__":
    sys.exit(main())
