"""PCFPMGetStatistics."""
from __future__ import annotations

import ctypes
from dataclasses import dataclass, fields
from typing import Any

PARTITIONS = "auto", "grid", "graph"
MERGES = "auto", "maps", "fronts"
PRECISIONS = "single", "double"
PATHS = "none", "plain", "accelerated", "tightened", "last resort"


@dataclass(frozen=True)
class Statistics:
    """The members of PCFPMStatistics in fpm.h, in its order. Counts run from the creation of the solver."""

    path: str  # how the last solve was served: one of PATHS
    partition: str
    precision: str
    tol: float
    reason: str  # why the path is not the plain one
    setups: int
    local_setups: int
    solves: int
    passes: int
    setup_flops: float
    solve_flops: float
    factor_bytes: float
    bytes: float
    least_setup_flops: float
    most_setup_flops: float
    least_bytes: float
    most_bytes: float
    threads: int
    merge: str


_WORDS = {"path": PATHS, "partition": PARTITIONS, "precision": PRECISIONS, "merge": MERGES}
_C_TYPES: dict[Any, Any] = {"str": ctypes.c_char_p, "float": ctypes.c_double, "int": ctypes.c_int64}


class RawStatistics(ctypes.Structure):
    _fields_ = [(field.name, ctypes.c_int if field.name in _WORDS else _C_TYPES[field.type])
                for field in fields(Statistics)]

    def arguments(self) -> tuple[Any, Any]:
        """Those of PCFPMGetStatistics that follow the PC."""
        return ctypes.c_size_t(ctypes.sizeof(self)), ctypes.byref(self)

    def read(self) -> Statistics:
        values = {field.name: getattr(self, field.name) for field in fields(Statistics)}
        values.update({name: words[values[name]] for name, words in _WORDS.items()}, reason=self.reason.decode())
        return Statistics(**values)
