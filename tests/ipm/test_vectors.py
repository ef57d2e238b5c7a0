"""The vector steps of the method, against their definitions."""

import math

import numpy as np
import pytest

from loqo_ampl.ipm.vectors import sum_of_logs


@pytest.mark.parametrize("slacks", [[], [1e-99, 1e-250], [1e99, 1e250], np.logspace(-300, 290, 1000)])
def test_a_sum_of_logs_neither_underflows_nor_overflows(slacks):
    assert sum_of_logs(np.array(slacks)) == pytest.approx(math.fsum(map(math.log, slacks)), rel=1e-12)
