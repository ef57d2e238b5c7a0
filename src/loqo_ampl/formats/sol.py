"""A result as the client that wrote a .nl file reads it: the .sol file and its suffixes."""

from collections.abc import Mapping

import numpy as np

from loqo_ampl.linalg.arrays import Vector
from loqo_ampl.model import Model
from loqo_ampl.options import Options
from loqo_ampl.result import Result
from nl_reader.files import StrPath
from nl_reader.header import Header
from nl_reader.sol import write_sol

_IPOPT_NAMES = ("ipopt_zL_out", "ipopt_zU_out")
_JUMP_NAMES = ("lower_bound_duals", "upper_bound_duals")


def variable_suffixes(
    model: Model, options: Options, result: Result, for_ampl: bool = False
) -> dict[str, Vector]:
    """The bound multipliers z, whole or split by bound, under each name that a client looks for.

    AMPL announces every suffix that it is sent, and has an `rc` of its own, so it gets Ipopt's names alone.
    """
    maximize = model.with_sense(options.sense).maximize
    positive, negative = result.z.clip(min=0), result.z.clip(max=0)
    by_bound = (negative, positive) if maximize else (positive, negative)
    suffixes = dict(zip(_IPOPT_NAMES, by_bound, strict=True))
    if not for_ampl:
        suffixes.update(zip(_JUMP_NAMES, by_bound, strict=True), rc=result.z)
    return suffixes


def write_answer(
    path: StrPath,
    header: Header,
    model: Model,
    options: Options,
    result: Result,
    message: str,
    for_ampl: bool = False,
    on_variables: Mapping[str, Vector] | None = None,
    on_rows: Mapping[str, Vector] | None = None,
) -> None:
    """Writes the .sol for the .nl file that has this header, with any further suffixes in full."""
    on_variables = on_variables or {}
    # Ipopt has a multiplier for every finite bound, and Pyomo scripts look each one up.
    bounded = np.isfinite(model.lower), np.isfinite(model.upper)
    listed = dict(zip(_IPOPT_NAMES, bounded, strict=True))
    listed.update(dict.fromkeys(on_variables, np.ones(model.n, bool)))
    write_sol(
        path,
        header,
        message,
        result.status,
        result.x,
        result.y,
        objective=min(options.objno, header.n_objectives) - 1,
        suffixes=variable_suffixes(model, options, result, for_ampl) | dict(on_variables),
        listed=listed,
        row_suffixes=on_rows,
    )
