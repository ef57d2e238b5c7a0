"""SciPy's dgemm, without the import of scipy.linalg, and kept to one thread while ours run."""

import ctypes
import functools
import importlib
import importlib.machinery
import importlib.util
import os
import sys
import threading
from types import ModuleType

MODULE = "scipy.linalg.cython_blas"
_loading = threading.Lock()


class Blas:
    """`gemm` is a capsule with the function. As a context, this holds OpenBLAS to one thread.

    That setting belongs to the process, so the first to enter changes it and the last to leave restores it.
    """

    def __init__(self, module: ModuleType) -> None:
        self.gemm = module.__pyx_capi__["dgemm"]
        self._lock, self._users, self._before = threading.Lock(), 0, 1
        self._get = self._set = None
        library = ctypes.CDLL(module.__file__)  # a look-up in it also searches the libraries that it needs
        for prefix in ("scipy_openblas", "openblas"):
            if hasattr(library, f"{prefix}_set_num_threads"):
                self._get, self._set = (library[f"{prefix}_{verb}_num_threads"] for verb in ("get", "set"))
                break

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1 and self._get and self._set:
                self._before = self._get()
                self._set(1)

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0 and self._set:
                self._set(self._before)


def load_blas() -> Blas:
    with _loading:
        return _load()


@functools.cache
def _load() -> Blas:
    if MODULE not in sys.modules:
        try:
            return Blas(_load_alone())
        except (ImportError, OSError):
            pass
    return Blas(importlib.import_module(MODULE))


def _load_alone() -> ModuleType:
    """Load the extension by its file, so that the package around it is not run."""
    import scipy

    spec = importlib.machinery.PathFinder.find_spec(MODULE, [os.path.join(scipy.__path__[0], "linalg")])
    if spec is None or spec.loader is None:
        raise ImportError(MODULE)
    module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    finally:
        if "scipy.linalg" not in sys.modules:  # a later import must bind the module to its package
            sys.modules.pop(MODULE, None)
    return module
