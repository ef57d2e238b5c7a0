"""The reductions of a vector, against NumPy's."""

import numpy as np
import pytest

from loqo_ampl.linalg.products import largest


@pytest.mark.parametrize("special", [-7.0, -np.inf, np.nan])
def test_the_largest_magnitude_is_found_in_any_place(special):
    assert largest(np.empty(0)) == 0
    for size in range(1, 11):
        for place in range(size):
            x = np.linspace(-1, 1, size)
            x[place] = special
            np.testing.assert_equal(largest(x), np.abs(x).max())
