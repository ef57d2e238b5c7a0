"""An evaluator has a workspace, and so serves one solve at a time."""

import _thread
import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from weakref import WeakSet

from loqo_ampl.library.callbacks import Callbacks
from loqo_ampl.model import Functions, Model

_lent: WeakSet[Functions] = WeakSet()
_lending = _thread.allocate_lock()


def with_own_workspace(model: Model) -> Model:
    """The model for one user alone. A copy of an evaluator does not share its workspace."""
    if isinstance(model.functions, Callbacks):
        return model
    functions = copy.copy(model.functions)
    _take(functions)
    return replace(model, functions=functions)


@contextmanager
def borrowed(model: Model) -> Iterator[Model]:
    """The model for one solve: itself if no other solve has it, which spares working out its patterns again.

    An exception may leave a workspace half written, so after one it is never lent again.
    """
    functions = model.functions
    if isinstance(functions, Callbacks) or not _take(functions):
        yield with_own_workspace(model)
        return
    yield model
    with _lending:
        _lent.remove(functions)


def _take(functions: Functions) -> bool:
    with _lending:
        free = functions not in _lent
        _lent.add(functions)
    return free
