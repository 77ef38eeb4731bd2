"""fpm's calls for the objects of petsc4py. docs/options.md describes each. An error is a petsc4py.PETSc.Error."""
from __future__ import annotations

import ctypes
import importlib
from typing import Any, Generic, Sequence, TypeVar

from ._native import lock, native
from ._statistics import MERGES, PARTITIONS, PRECISIONS, RawStatistics, Statistics

Value = TypeVar("Value")
PetscObject = Any


def _petsc() -> Any:
    return importlib.import_module("petsc4py.PETSc")


def register() -> None:
    """Adds the PC types fpm and sweep, the KSP type fpm and the solver type fpm to petsc4py's PETSc.

    Call it at any time before a solver gets its type. Further calls do nothing.
    """
    native().require_petsc_of(ctypes.CDLL(_petsc().__file__), "petsc4py")
    native().start()


def _call(name: str, *arguments: Any) -> None:
    with lock:
        code = getattr(native().library, name)(*arguments)
    if code:
        raise _petsc().Error(code)


def _handle(petsc_object: PetscObject, kind: str) -> ctypes.c_void_p:
    if not isinstance(petsc_object, getattr(_petsc(), kind)):
        raise TypeError(f"expected a petsc4py {kind}, and got {type(petsc_object).__name__}")
    if not petsc_object.handle:
        raise ValueError(f"the {kind} has not been created, or has been destroyed")
    return ctypes.c_void_p(petsc_object.handle)


def _adopt(handle: ctypes.c_void_p, kind: str) -> PetscObject:
    """Hands our reference to a new petsc4py object, through petsc4py's C interface."""
    capsule = ctypes.py_object(_petsc().__pyx_capi__[f"PyPetsc{kind}_New"])
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p)(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    new = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name)
    adopted = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)(new)(handle)
    _call("PetscObjectDereference", handle)
    return adopted


def _c_type(kind: type) -> Any:
    return {int: native().Int, float: ctypes.c_double, bool: native().Bool, str: ctypes.c_int}[kind]


class _Calls:
    """The calls whose names start with that of the class."""

    __slots__ = ("pc",)  # so a misspelt setting is an error
    _prefix: str

    def __init__(self, solver: PetscObject) -> None:
        """Takes a PC, or a KSP for its PC."""
        register()
        self.pc = solver.getPC() if isinstance(solver, _petsc().KSP) else solver
        _handle(self.pc, "PC")

    def _call(self, name: str, *arguments: Any) -> None:
        _call(self._prefix + name, _handle(self.pc, "PC"), *arguments)

    def _get(self, name: str, kinds: Sequence[type], *indices: int) -> list[Any]:
        results = [_c_type(kind)() for kind in kinds]
        self._call("Get" + name, *map(native().Int, indices), *map(ctypes.byref, results))
        return [result.value for result in results]

    def set_dmda(self, dmda: PetscObject | None) -> None:
        self._call("SetDMDA", None if dmda is None else _handle(dmda, "DM"))


class _Setting(Generic[Value]):
    """A getter and a setter of fpm.h as one attribute. Several values make a tuple, and an enum is one of `words`."""

    def __init__(self, name: str, *kinds: type, words: Sequence[str] = ()) -> None:
        self.name, self.kinds, self.words = name, kinds or (str,), words

    def __get__(self, calls: _Calls | None, owner: type) -> Value:
        result: Any = self
        if calls is not None:
            values = calls._get(self.name, self.kinds)
            result = self.words[values[0]] if self.words else tuple(values) if values[1:] else self.kinds[0](values[0])
        value: Value = result
        return value

    def __set__(self, calls: _Calls, value: Value) -> None:
        given: Any = value
        if self.words:
            if given not in self.words:
                raise ValueError(f"{given!r} is none of {', '.join(self.words)}")
            given = self.words.index(given)
        values = tuple(given) if self.kinds[1:] else (given,)
        if len(values) != len(self.kinds):
            raise ValueError(f"expected {len(self.kinds)} values, and got {len(values)}")
        calls._call("Set" + self.name, *(_c_type(kind)(each) for kind, each in zip(self.kinds, values)))


class PCFPM(_Calls):
    """The calls PCFPM... for a PC of type fpm, as in PCFPM(ksp).tol = 1e-7."""

    __slots__ = ()
    _prefix = "PCFPM"

    grid = _Setting[tuple[int, int]]("Grid", int, int)
    partition = _Setting[str]("Partition", words=PARTITIONS)
    leaf_size = _Setting[int]("LeafSize", int)
    leaf_solver = _Setting[str]("LeafSolver", words=("auto", "native", "ksp"))
    merge = _Setting[str]("Merge", words=MERGES)
    threads = _Setting[int]("Threads", int)
    tol = _Setting[float]("Tol", float)
    precision = _Setting[str]("Precision", words=PRECISIONS)
    local_setup = _Setting[bool]("LocalSetUp", bool)
    warn = _Setting[bool]("Warn", bool)
    transmission = _Setting[str]("Transmission", words=("impedance", "pml"))
    overlap = _Setting[int]("Overlap", int)
    pml_width = _Setting[int]("PMLWidth", int)
    exchange = _Setting[str]("Exchange", words=("direct", "series"))
    series_tolerances = _Setting[tuple[float, int]]("SeriesTolerances", float, int)

    @property
    def statistics(self) -> Statistics:
        raw = RawStatistics()
        self._call("GetStatistics", *raw.arguments())
        return raw.read()

    def estimate_memory(self) -> float:
        expected = ctypes.c_double()
        self._call("EstimateMemory", ctypes.byref(expected))
        return expected.value

    def compute_response(self, B: PetscObject, C: PetscObject, rtol: float = 1e-4) -> PetscObject:
        response = ctypes.c_void_p()
        self._call("ComputeResponse", _handle(B, "Mat"), _handle(C, "Mat"), ctypes.c_double(rtol),
                   ctypes.byref(response))
        return _adopt(response, "Mat")

    @property
    def response_error(self) -> float:
        return float(self._get("ResponseError", [float])[0])

    @property
    def levels(self) -> int:
        return int(self._get("Levels", [int])[0])

    def block_count(self, level: int) -> int:
        return int(self._get("BlockCount", [int], level)[0])

    def exchange_count(self, level: int) -> int:
        return int(self._get("ExchangeCount", [int], level)[0])

    def create_trace_map(self, level: int, block: int) -> tuple[PetscObject, PetscObject]:
        matrix, rows = ctypes.c_void_p(), ctypes.c_void_p()
        self._call("CreateTraceMap", *map(native().Int, (level, block)), ctypes.byref(matrix), ctypes.byref(rows))
        return _adopt(matrix, "Mat"), _adopt(rows, "IS")

    def create_exchange_map(self, level: int, block: int) -> PetscObject:
        matrix = ctypes.c_void_p()
        self._call("CreateExchangeMap", *map(native().Int, (level, block)), ctypes.byref(matrix))
        return _adopt(matrix, "Mat")


class PCSweep(_Calls):
    """The calls PCSweep... for a PC of type sweep."""

    __slots__ = ()
    _prefix = "PCSweep"

    grid = _Setting[tuple[int, int]]("Grid", int, int)
    axis = _Setting[str]("Axis", words=("auto", "x", "y"))
    slab_thickness = _Setting[int]("SlabThickness", int)
    pml_width = _Setting[int]("PMLWidth", int)
    pml_strength = _Setting[float]("PMLStrength", float)
    damping = _Setting[float]("Damping", float)
