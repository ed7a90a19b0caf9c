"""The descent on functions with kinks, against optima that are known in closed form."""

import numpy as np
import pytest

from tmdctl.numerics.bundle import bundle
from tmdctl.numerics.minimax import Rows, Variables


@pytest.mark.parametrize(("least", "optimum"), [(-5.0, [0.3, -0.2]), (0.5, [0.5, -0.2])])
def test_it_ends_on_the_kink_or_on_the_limit(least, optimum):
    centre, weights = np.array([0.3, -0.2]), np.array([1.0, 3.0])

    def values(x):
        return Rows(np.array([weights @ np.abs(x - centre)]), np.array([least - x[0]]))

    def slopes(x):
        return Rows((weights * np.sign(x - centre))[None], np.array([[-1.0, 0.0]]))

    variables = Variables(np.array([-0.6, 0.7]), np.full(2, -2.0), np.full(2, 2.0), np.ones(2))
    assert bundle(values, slopes, variables, tolerance=1e-6) == pytest.approx(optimum, abs=1e-3)
