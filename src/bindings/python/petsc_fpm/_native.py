"""The way into calls.cpp and libfpm. PETSc is not thread-safe, so every call holds one lock. ctypes frees the GIL."""
from __future__ import annotations

import atexit
import ctypes
import os
import signal
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

# PETSc's error codes.
OUT_OF_MEMORY, INTERRUPTED = 55, 59
NUMERICAL = 71, 72, 91
BAD_VALUE = 60, 62, 63, 86

# A collection of garbage may drop a solver in the thread that holds the lock.
lock = threading.RLock()
os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
atexit.register(lock.acquire)  # PETSc must not end under a daemon thread


class SingularError(RuntimeError):
    """SciPy's splu raises a plain RuntimeError for this."""


def petsc_in(library: ctypes.CDLL) -> int | None:
    """Something that tells apart the copies of PETSc that libraries link."""
    return ctypes.cast(library.PetscInitialize, ctypes.c_void_p).value if hasattr(library, "PetscInitialize") else None


class Native:
    """The loaded library, and the types of its PETSc."""

    def __init__(self) -> None:
        try:
            self.library = ctypes.CDLL(str(Path(__file__).with_name("libfpm_python.so")))
        except OSError as error:
            raise ImportError(f"petsc_fpm cannot load its library: {error}. It needs the PETSc that it was built on. "
                              "Install that, or install petsc-fpm again from its source.") from None
        self.library.last_message.restype = self.library.petsc_dir.restype = ctypes.c_char_p
        self.require_petsc_of(ctypes.CDLL(None), "this process")

        def size(name: str) -> int:
            return ctypes.c_int.in_dll(self.library, f"{name}_bytes").value

        self.is_complex = size("scalar") == 16
        self.index_type = np.dtype(f"i{size('index')}")
        self.Int: Any = ctypes.c_int64 if size("index") == 8 else ctypes.c_int32
        self.Bool: Any = ctypes.c_bool if size("bool") == 1 else ctypes.c_int
        self.started = False

    def require_petsc_of(self, other: ctypes.CDLL, name: str) -> None:
        if petsc_in(other) not in (None, petsc_in(self.library)):
            ours = os.fsdecode(self.library.petsc_dir())
            raise ImportError(f"petsc_fpm was built on the PETSc in {ours}, and {name} runs another. Install petsc-fpm "
                              f"again with PETSC_DIR set to that one, or for Debian's petsc4py set PETSC_DIR={ours}.")

    def start(self) -> None:
        with lock:
            self.check(self.library.start_petsc())
            if not self.started:
                # That runs after the interpreter has dropped its objects, and before mpi4py ends an MPI of its own.
                ctypes.pythonapi.Py_AtExit(self.library.stop_petsc)
            self.started = True

    def check(self, code: int) -> None:
        if code == 0:
            return
        message = self.library.last_message().decode(errors="replace")
        if code in NUMERICAL:
            raise SingularError(f"Factor is exactly singular: {message}")
        raise (MemoryError if code == OUT_OF_MEMORY else ValueError if code in BAD_VALUE else RuntimeError)(message)

    def run(self, name: str, pc: ctypes.c_void_p, *arguments: Any) -> None:
        """Work that Ctrl-C cuts short. Python then runs its handler, and if that raises nothing the work restarts."""
        interruptible = threading.current_thread() is threading.main_thread() and \
            callable(signal.getsignal(signal.SIGINT))
        with lock:
            self.start()
            code = getattr(self.library, name)(pc, ctypes.c_bool(interruptible), *arguments)
            if code == INTERRUPTED:
                code = getattr(self.library, name)(pc, ctypes.c_bool(False), *arguments)
            self.check(code)


@lru_cache(maxsize=None)
def _loaded() -> Native:
    return Native()


def native() -> Native:
    """The first call loads the library, so importing the package costs nothing, and a process may fork before it."""
    with lock:
        return _loaded()
