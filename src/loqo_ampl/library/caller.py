"""Calls to a caller's own code, whose exceptions must reach the caller unchanged."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


class Escape(BaseException):
    """Carries a caller's exception past the solver's own handlers."""


class Caller:
    """Calls a caller's function on copies of our arrays, in NumPy's error state as it was at first."""

    def __init__(self) -> None:
        self._state = np.geterr()

    def __call__(self, function: Callable, *arguments: Any) -> Any:
        copies = (a.copy() if isinstance(a, np.ndarray) else a for a in arguments)
        try:
            with np.errstate(**self._state):
                return function(*copies)
        except Exception as error:
            raise Escape(error) from None


def with_callers_errors(work: Callable[..., T], *arguments: Any) -> T:
    """Does the work, and raises the caller's own exception in place of an `Escape`."""
    try:
        return work(*arguments)
    except Escape as escape:
        error = escape.args[0]
    raise error  # outside the handler, so that it gains no context
