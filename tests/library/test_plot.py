import sys

import numpy as np
import pytest
from problems import hs71

from loqo_ampl import Problem, solve


def test_the_figure_shows_the_history(tmp_path):
    result = solve(hs71())
    figure = result.plot(tmp_path / "run.png")
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    curves = {line.get_label(): line.get_ydata().tolist() for axes in figure.axes for line in axes.lines}
    assert curves["primal"] == [row.objective for row in result.history]
    assert curves["dual infeasibility"] == [row.dual_infeasibility for row in result.history]


@pytest.mark.parametrize("objective", [lambda x: (x @ x) ** 3, lambda x: np.nan, lambda x: 0])
def test_the_keyword_draws_any_run(objective, tmp_path):
    result = solve(Problem(objective, [9]), plot=tmp_path / "run.svg")
    assert result.status.text in (tmp_path / "run.svg").read_text(encoding="utf-8")


def never(row, x):
    pytest.fail("the solve began")


@pytest.mark.parametrize(("name", "cause"), [("run.doc", "suffix"), ("run", "suffix"), ("no/a.png", "write")])
def test_a_bad_path_is_refused_before_the_solve(name, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        solve(hs71(), plot=tmp_path / name, callback=never)


def test_without_matplotlib(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib.backend_bases", None)
    with pytest.raises(ValueError, match="plot needs matplotlib"):
        solve(hs71(), plot=tmp_path / "run.png", callback=never)


def test_no_legend_covers_a_curve(tmp_path):
    figure = solve(hs71()).plot(tmp_path / "run.png")
    legends = [axes.get_legend().get_window_extent() for axes in figure.axes[:2]]
    assert not any(legend.overlaps(axes.get_window_extent()) for legend in legends for axes in figure.axes)


def test_only_a_run_with_a_barrier_shows_its_parameter(tmp_path):
    for lower, shown in ((None, False), (1, True)):
        figure = solve(Problem(lambda x: x @ x, [9], lower=lower)).plot(tmp_path / "run.png")
        assert ("barrier parameter" in [line.get_label() for line in figure.axes[1].lines]) == shown


def test_a_format_whose_program_is_missing_does_not_cost_the_result(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))  # where there is no TeX
    result = solve(Problem(lambda x: (x[0] - 2) ** 2, [9]), plot=tmp_path / "run.pgf")
    assert result.x == pytest.approx([2]) and result.notes[-1].startswith("cannot write")
