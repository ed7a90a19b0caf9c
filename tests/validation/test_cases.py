import numpy as np
import pytest

import papers

CASES = [
    pytest.param(source, case, id=f"{source}-{case['id']}")
    for source in papers.SOURCES
    for case in papers.cases(source)
]


@pytest.mark.parametrize(("source", "case"), CASES)
def test_a_case_gives_its_independent_values_and_the_printed_ones_that_reproduce(source, case):
    values = papers.values(source, case)
    assert values
    for value in values:
        np.testing.assert_allclose(value.ours, value.reference, *value.tolerance, err_msg=value.name)
        if value.printed_tolerance:
            printed = np.array(value.printed, float)
            given = ~np.isnan(printed)
            np.testing.assert_allclose(
                value.ours[given], printed[given], *value.printed_tolerance, err_msg=f"printed {value.name}"
            )
