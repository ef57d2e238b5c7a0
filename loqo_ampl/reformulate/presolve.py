"""Removes the variables and rows that need no solving."""

import numpy as np

from loqo_ampl.model import Model
from loqo_ampl.options import Options
from loqo_ampl.reformulate.base import Reformulation
from loqo_ampl.reformulate.restriction import Restriction


def presolve(model: Model, options: Options) -> Reformulation | None:
    """A model with no fixed variable and no free row, or None if this one has neither."""
    columns = model.lower < model.upper
    rows = np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
    if columns.all() and rows.all():
        return None
    return Restriction(model, columns, rows, np.where(columns, 0.0, model.lower))
