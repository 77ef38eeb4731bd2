"""The suite that holds each phase against what the machine can do: its GEMM rate, or its memory bandwidth."""
import json
import re
import subprocess
import sys
from functools import cache

from cases import FPM, Case, shrunk, size
from runner import Measurement, with_threads
from suites import HOUR, PAPER_GRID
from table import Row, Suite, seconds

# Single-precision complex products of order 1024, and the dot product of two vectors of 512 MB.
PROBE = """
import timeit, numpy
a, v, w = numpy.ones((1024, 1024), "complex64"), numpy.ones(2**26), numpy.ones(2**26)
print([8 * 1024**3 / min(timeit.repeat(lambda: a @ a, number=1, repeat=10)),
       2 * v.nbytes / min(timeit.repeat(lambda: v @ w, number=1, repeat=10))])
"""


@cache
def flops_and_bytes_per_second() -> list[float]:
    return list(json.loads(subprocess.check_output([sys.executable, "-c", PROBE], env=with_threads(1))))


def phases(shrink: int) -> Suite:
    case = Case(FPM, "marmousi", shrunk(PAPER_GRID, shrink), "-ksp_view", further_solves=True)
    unknowns = case.grid[0] * case.grid[1]

    def best(run: Measurement, stage: str, event: str) -> dict[str, float]:
        logs: list[dict[str, float]] = [each[stage]["events"][event] for each in run.runs]
        return min(logs, key=lambda logged: logged["seconds"])

    def computing(event: str) -> Row:
        def figures(run: Measurement) -> list[str]:
            logged, peak = best(run, "setup", event), flops_and_bytes_per_second()[0]
            rate = logged["flops"] / logged["seconds"]
            return [seconds(logged["seconds"]), f"{logged['flops'] / unknowns / 1e3:.1f} kflop",
                    f"{rate / 1e9:.0f} Gflop/s", f"{rate / peak:.0%} of {peak / 1e9:.0f}"]
        return Row(event, [event], [case], figures)

    def streaming(event: str, reads_factors: bool, other_bytes: int) -> Row:
        """`other_bytes` is the least that one pass moves for each unknown, in vectors and the matrix."""
        def figures(run: Measurement) -> list[str]:
            factors = 1e6 * float(re.findall(r"memory of the factors: (\S+) MB", run.printed)[0]) * reads_factors
            moved = run.runs[0]["dense"]["iterations"] * (factors + other_bytes * unknowns)
            time, peak = best(run, "dense", event)["seconds"], flops_and_bytes_per_second()[1]
            return [seconds(time), f"{moved / unknowns:.0f} bytes", f"{moved / time / 1e9:.0f} GB/s",
                    f"{moved / time / peak:.0%} of {peak / 1e9:.0f}"]
        return Row(event, [event], [case], figures)

    rows = [computing("FPMLeaves"), computing("FPMMerge"), computing("FPMCompress"),
            streaming("FPMSourceUp", True, 8), streaming("FPMSolutionDown", True, 8 + 32),
            streaming("FPMResidual", False, 5 * 20 + 4 + 32 + 8)]
    columns = [f"marmousi {size(case.grid)}", "time", "per unknown", "rate", "of the GEMM rate or bandwidth"]
    return Suite(columns, rows, 5, HOUR)
