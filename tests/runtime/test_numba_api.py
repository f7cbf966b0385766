import numba
import numpy as np
import pytest
from cases import FUNCTIONS, reference_cases

from hawkes_moments import numba_api


@pytest.mark.parametrize("function", FUNCTIONS)
def test_reference_values(function):
    evaluator, gradient = getattr(numba_api, function), np.empty(3)
    compiled = numba.njit(lambda arguments, start, out: evaluator(*arguments, start, out))
    for case in reference_cases():
        if case.function == function:
            points, *rest = case.arguments()
            case.check(compiled((np.array(points), *rest), case.start, gradient), gradient)


def test_defaults_and_bad_input():
    @numba.njit(nogil=True)
    def calls():
        good = [
            numba_api.moment(6, 2, 1, 0.5, 1),
            numba_api.cumulant(1, 2.0, 1.0, 0.5, 1.0, start="stationary"),
            numba_api.bin_cumulant((0, 0), 5.0, 1.0, 2.0, 3.0),
            numba_api.borel_cumulant(2, 0.5),
        ]
        return good, [
            numba_api.moment(7, 2, 1, 0.5, 1),
            numba_api.moment(2**32 + 1, 2, 1, 0.5, 1),
            numba_api.moment(2, -2, 1, 0.5, 1),
            numba_api.cumulant(1, 2.0, 1.0, 0.5, 1.0, start="unknown"),
            numba_api.bin_cumulant((0, 0), 5.0, 1.0, 3.0, 3.0),
            numba_api.joint_moment(np.ones(9), 1.0, 0.5, 1.0),
            numba_api.joint_moment(np.ones(2), 1.0, 0.5, 1.0, gradient=np.empty(2)),
            numba_api.borel_cumulant(2, 1.0),
        ]

    good, bad = calls()
    assert good == pytest.approx([51334.1729174356, 4, 111.1617107, 4])
    assert np.isnan(bad).all()
