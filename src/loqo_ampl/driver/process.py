"""What belongs to the whole process: signals, BLAS threads and the garbage collector."""

import gc
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import NoReturn

SIGNALLED = 128  # plus the signal's number: the shell's exit status for a death by signal
_PATIENCE = 2.0  # seconds. A signal that comes sooner after the first is taken for its echo.
_SELDOM = 1_000_000  # new objects between two runs of the garbage collector
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "BLIS_NUM_THREADS")


def on_signals(handler: Callable[[int, object], None]) -> None:
    """Hands Ctrl-C and SIGTERM to `handler`, unless our parent told us to ignore them."""
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)


def quit_at_once(number: int, _frame: object) -> NoReturn:
    """For the time before a solve. An exception could be lost or disguised inside an import."""
    os.write(2, b"loqo: interrupted\n")
    os._exit(SIGNALLED + number)


def unwind(number: int, _frame: object) -> NoReturn:
    """For times when there may be temporary files to remove."""
    raise KeyboardInterrupt(number)


_heeded: list[int] = []  # the signals that have asked a solve to stop


class Interruption:
    """Asks the solver to stop at a signal, and gives up the run at a second one."""

    def __init__(self) -> None:
        self._since: float | None = None
        on_signals(self._note)

    def __call__(self) -> bool:
        return self._since is not None

    def _note(self, number: int, frame: object) -> None:
        if self._since is None:
            self._since = time.monotonic()
            _heeded.append(number)
        elif time.monotonic() - self._since > _PATIENCE:
            unwind(number, frame)


def resume_unwinding() -> KeyboardInterrupt | None:
    """Takes the signals back from a solve. Returns what `unwind` would have raised meanwhile, if anything."""
    on_signals(unwind)
    return KeyboardInterrupt(_heeded.pop()) if _heeded else None


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Sets environment variables for a time."""
    earlier = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in earlier.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def serial_blas() -> AbstractContextManager[None]:
    """A BLAS that loads meanwhile starts no threads: they slow the start, and we run our own."""
    return environment({name: "1" for name in _BLAS_THREADS if name not in os.environ})


@contextmanager
def importing() -> Iterator[None]:
    """Modules make many objects and no garbage, so the collector can skip them, now and at exit."""
    loaded = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > loaded:  # else each solve of a script would keep its garbage for good
            gc.freeze()
        gc.enable()


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """A long model is millions of small lasting objects, not worth scanning as it runs or at exit."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_SELDOM)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*thresholds)
