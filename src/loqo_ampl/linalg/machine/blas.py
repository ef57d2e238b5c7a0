"""A dgemm for the kernels, held to one thread while theirs run.

NumPy's own BLAS is already in memory, so it serves wherever its symbols can be found. Elsewhere SciPy's does.
"""

import _thread
import ctypes
import functools
import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress

PLAIN_OPERATIONS = 1e5  # below this, plain loops are as fast
SCIPY_OPERATIONS = 1e8  # from here on, twenty factorizations repay the import of scipy.linalg
# dgemm with 64-bit integers in NumPy's wheels: OpenBLAS, and Apple's Accelerate.
WIDE_GEMMS = ("scipy_dgemm_64_", "dgemm$NEWLAPACK$ILP64")
THREAD_CONTROLS = (
    "scipy_openblas_{}_num_threads64_",
    "scipy_openblas_{}_num_threads",
    "openblas_{}_num_threads",
)
_finding = _thread.allocate_lock()


class Blas:
    """The address of dgemm, or 0, and whether its integers are wide.

    As a context, it holds OpenBLAS to one thread. That setting belongs to the process, so the first to enter
    changes it and the last to leave restores it.
    """

    def __init__(self, address: int = 0, wide: bool = False, library: ctypes.CDLL | None = None) -> None:
        self.address, self.wide = address, wide
        self._lock, self._users, self._before = _thread.allocate_lock(), 0, 1
        name = None if library is None else _thread_control(library)
        self._controls = [getattr(library, name.format(verb)) for verb in ("get", "set")] if name else []

    def __enter__(self) -> None:
        if self._controls:
            with self._lock:
                self._users += 1
                if self._users == 1:
                    self._before = self._controls[0]()
                    self._controls[1](1)

    def __exit__(self, *error: object) -> None:
        if self._controls:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._controls[1](self._before)


def find_blas(operations: float) -> Blas:
    """The best BLAS that is worth loading for a factorization of so many operations."""
    if operations < PLAIN_OPERATIONS:
        return Blas()
    with _finding:
        blas = numpy_blas()
        return blas if blas.address or operations < SCIPY_OPERATIONS else scipy_blas()


@functools.cache
def numpy_blas() -> Blas:
    for library in _libraries("numpy._core._multiarray_umath"):
        for name in WIDE_GEMMS:
            if hasattr(library, name):
                return Blas(ctypes.cast(library[name], ctypes.c_void_p).value or 0, True, library)
    return Blas()


@functools.cache
def scipy_blas() -> Blas:
    module = importlib.import_module("scipy.linalg.cython_blas")
    library = next(filter(_thread_control, _libraries(module.__name__)), None)
    return from_capsule(module.__pyx_capi__["dgemm"], library)


def from_capsule(capsule: object, library: ctypes.CDLL | None) -> Blas:
    """The dgemm that Cython exports in a capsule, whose name is its C signature.

    Any integer but a plain `int` may have either width, since a typedef hides it. Where the low half
    comes first in memory, a pointer to 64 bits serves for both.
    """
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    if b", int *" in signature:
        return Blas(address, False, library)
    return Blas(address, True, library) if sys.byteorder == "little" else Blas()


def _thread_control(library: ctypes.CDLL) -> str | None:
    return next((name for name in THREAD_CONTROLS if hasattr(library, name.format("set"))), None)


def _libraries(module: str) -> Iterator[ctypes.CDLL]:
    """Where to look for the BLAS of an extension module.

    A look-up in the module also searches the libraries that it needs, except on Windows. There the wheel's
    OpenBLAS is opened by its file in `<package>.libs`, which gives the copy that is already in memory.
    """
    with suppress(ImportError, OSError):
        yield ctypes.CDLL(importlib.import_module(module).__file__)
    with suppress(ImportError, OSError):
        folder = importlib.import_module(module.partition(".")[0]).__path__[0] + ".libs"
        for name in sorted(os.listdir(folder)):
            if "openblas" in name:
                yield ctypes.CDLL(os.path.join(folder, name))
