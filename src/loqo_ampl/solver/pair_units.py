"""The natural units of a model with pairs. The penalty needs them before any run has found its own."""

import numpy as np

from loqo_ampl.ipm.nonconvex.start import defined_start
from loqo_ampl.ipm.termination.ending import Poll
from loqo_ampl.model import Model
from loqo_ampl.options import Options
from loqo_ampl.reformulate.scaling import given_units, in_units
from loqo_ampl.reformulate.units import Units, fit_units


def natural_units(model: Model, options: Options, poll: Poll) -> Units:
    """The modeller's scaling factors where there are any, and elsewhere a fit unless `scale` is off."""
    n = model.n
    given, free = given_units(model, options.scale)
    scaled = in_units(model, given)
    start = np.clip(0.0 if scaled.x0 is None else scaled.x0, scaled.lower, scaled.upper)
    movable = free[:n] & (model.lower < model.upper)
    fitted = fit_units(
        scaled, start, defined_start(scaled, options, poll), movable, not options.lp_only, insist=True
    )
    assert fitted is not None
    objective = fitted.objective if options.scale else 1.0
    if model.scaling is not None and model.scaling.objective:
        objective = 1 / model.scaling.objective
    return Units(given[:n] * fitted.variables, np.where(free[n:], fitted.rows, given[n:]), objective)
