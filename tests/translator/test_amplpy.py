"""Our solver under the real AMPL, where one is installed."""

import runpy

import pytest
from ampl_texts import MODELS


def test_both_markowitz_models_through_amplpy():
    amplpy = pytest.importorskip("amplpy", reason="amplpy is not installed")
    try:
        amplpy.AMPL().close()
    except RuntimeError:
        pytest.skip("amplpy cannot start AMPL, which is commercial and installed separately")
    portfolio = runpy.run_path(str(MODELS / "markowitz_amplpy.py"))["portfolio"]
    dense, separable = portfolio("markowitz.mod"), portfolio("markowitz2.mod")
    assert sum(dense.values()) == pytest.approx(1, abs=2e-3)
    assert dense == pytest.approx(separable, abs=1e-5)
