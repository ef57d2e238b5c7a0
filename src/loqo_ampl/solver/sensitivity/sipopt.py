"""The questions that a .nl file asks in sIpopt's suffixes, and their answers."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from loqo_ampl.linalg.arrays import Indices, Vector
from loqo_ampl.model import Model
from loqo_ampl.options import OptionError, Options
from loqo_ampl.result import Result
from loqo_ampl.solver.sensitivity.analysis import Analysis
from loqo_ampl.solver.sensitivity.estimate import Estimate, estimate
from loqo_ampl.solver.sensitivity.system import SensitivityError

_PRESOLVE = "in AMPL, give the command 'option presolve 0;'"


class Suffix(Protocol):
    """A suffix as the .nl reader gives it."""

    @property
    def name(self) -> str: ...
    @property
    def target(self) -> str: ...
    @property
    def indices(self) -> Indices: ...
    @property
    def values(self) -> Vector: ...


class _Case(NamedTuple):
    """New values for some parameters, and the row that pins each."""

    variables: np.ndarray
    rows: np.ndarray
    values: Vector


class Questions:
    """Read before the solve, so that a fault in them costs none. `answer` fills in the suffixes to return."""

    def __init__(self, model: Model, suffixes: Iterable[Suffix], options: Options) -> None:
        self._model = model.with_sense(options.sense)
        self._options = options
        self.on_variables: dict[str, Vector] = {}
        self.on_rows: dict[str, Vector] = {}
        self._given = {(suffix.name, suffix.target): suffix for suffix in suffixes}
        self._cases = [self._case(k + 1) for k in range(options.n_sens_steps)] if options.run_sens else []
        self._block = (
            self._numbered("red_hessian", "compute_red_hessian") if options.compute_red_hessian else []
        )

    def _values(self, name: str, target: str = "variables") -> Vector:
        values = np.zeros(self._model.n if target == "variables" else self._model.m)
        if (suffix := self._given.get((name, target))) is not None:
            values[suffix.indices] = suffix.values
        return values

    def _numbered(self, name: str, keyword: str) -> list[int]:
        """The variables that the suffix marks, in the order of its values."""
        numbers = self._values(name)
        if not len(marked := np.flatnonzero(numbers)):
            raise OptionError(f'keyword "{keyword}" needs variables that have the suffix {name}; {_PRESOLVE}')
        return marked[np.argsort(numbers[marked], kind="stable")].tolist()

    def _case(self, number: int) -> _Case:
        """Each marked equation pins the one variable in it, whatever the order of the two suffixes."""
        model, variables = self._model, np.array(self._numbered(f"sens_state_{number}", "run_sens"))
        rows, columns = model.functions.jacobian_pattern
        pins = self._values("sens_init_constr", "constraints") != 0
        pins &= (model.row_lower == model.row_upper) & model.functions.linear_rows
        pins &= np.bincount(rows, minlength=model.m) == 1
        pin_of = np.full(model.n, -1)
        pin_of[columns[pins[rows]]] = rows[pins[rows]]
        if len(loose := variables[(pin_of[variables] < 0) & (model.lower < model.upper)[variables]]):
            raise OptionError(
                f'keyword "run_sens": the parameter {model.variable_name(loose[0])} needs a linear equation '
                f"in it alone, with the suffix sens_init_constr; {_PRESOLVE}"
            )
        values = self._values(f"sens_state_value_{number}")[variables]
        if not np.isfinite(values).all():
            raise OptionError(f'keyword "run_sens": the suffix sens_state_value_{number} must be finite')
        return _Case(variables, pin_of[variables], values)

    def answer(self, result: Result) -> str:
        """Gives the text for the screen. The result's notes get whatever makes an answer doubtful."""
        if not (self._cases or self._block):
            return ""
        lines: list[str] = []
        notes: list[str] = []
        try:
            with np.errstate(all="ignore"):
                analysis = Analysis(self._model, result, self._options)
                notes += analysis.notes
                for number, case in enumerate(self._cases, 1):
                    found = estimate(analysis, self._changed(case, result.x), self._options.sens_boundcheck)
                    self._record(f"sens_sol_state_{number}", found)
                    if found.blocker is not None:
                        notes.append(
                            f"estimate {number} holds for {found.share:.1%} of the change; "
                            f"then {found.blocker} reaches a limit or leaves one"
                        )
                if self._block:
                    block = analysis.inverse_reduced_hessian(self._block)
                    for j, i in zip(*np.triu_indices(len(block)), strict=True):
                        lines.append(f"RedHessian unscaled[{i:5},{j:5}]={block[i, j]:23.16e}\n")
        except SensitivityError as error:
            notes.append(f"no answer: {error}")
        except MemoryError:
            notes.append("no answer: out of memory")
        result.notes += tuple(f"sensitivity: {note}" for note in notes)
        return "".join(lines)

    def _changed(self, case: _Case, x: Vector) -> Model:
        """The model with the case's values: in the limits of each parameter's row, or else in its bounds."""
        model, pinned = self._model, case.rows >= 0
        lower, upper = model.limits()
        fixed = case.variables[~pinned]
        lower[fixed] = upper[fixed] = case.values[~pinned]
        rows, _ = model.functions.jacobian_pattern
        model.functions.derivatives(x, np.empty(model.n), jacobian := np.empty(len(rows)))
        coefficients = np.bincount(rows, jacobian, model.m)[case.rows[pinned]]
        for limits in (lower, upper):
            limits[model.n + case.rows[pinned]] += coefficients * (case.values - x[case.variables])[pinned]
        n = model.n
        return replace(model, lower=lower[:n], upper=upper[:n], row_lower=lower[n:], row_upper=upper[n:])

    def _record(self, name: str, found: Estimate) -> None:
        """The rows' multipliers have Ipopt's inner sign, and the bounds' that of ipopt_zL_out."""
        sense = self._model.sense
        self.on_variables[name], self.on_rows[name] = found.x, -sense * found.y
        self.on_variables[f"{name}_z_L"] = np.where(sense * found.z > 0, found.z, 0.0)
        self.on_variables[f"{name}_z_U"] = np.where(sense * found.z < 0, found.z, 0.0)
