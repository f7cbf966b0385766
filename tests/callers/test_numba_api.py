import numba
import numpy as np
import pytest
from cases import FUNCTIONS, marked_cases, reference_cases

from hawkes_moments import numba_api


@pytest.mark.parametrize("function", FUNCTIONS)
def test_reference_values(function):
    evaluator, gradient = getattr(numba_api, function), np.empty(3)
    compiled = numba.njit(lambda arguments, start, out: evaluator(*arguments, start, out))
    for case in reference_cases():
        if case.function == function:
            points, *rest = case.arguments()
            case.check(compiled((np.array(points), *rest), case.start, gradient), gradient)


def test_marks():
    @numba.njit
    def of_bins(bins, rates, start, gradient, marks):
        return numba_api.bin_cumulant(bins, *rates, start, gradient, marks)

    for case in marked_cases():
        if case.function == "bin_cumulant" and not isinstance(case.start, str):
            bins, *rates = case.arguments()
            marks = np.array(case.options["marks"])
            gradient = np.empty(3 + len(marks))
            case.check(of_bins(np.array(bins), tuple(rates), case.start, gradient, marks), gradient)
    bins, rates, gradient = np.zeros(1), (1.0, 1.0, 0.5, 1.0), np.ones(11)
    assert of_bins(bins, rates, 2.0, gradient, np.ones(8)) == pytest.approx(2)
    assert not gradient[4:].any()
    for marks, size in ([1.0, 0.5], 5), ([], 3), ([1.0], 3):
        assert np.isnan(of_bins(bins, rates, 2.0, np.empty(size), np.array(marks)))
    assert numba.njit(lambda: numba_api.borel_cumulant(2, 0.5, marks=(1, 2)))() == 6


def test_without_the_compiler(python):
    code = """
import numpy as np
from hawkes_moments import numba_api as api
gradient = np.empty(3)
print(api.moment(6, 2, 1, 0.5, 1), api.bin_moment(np.array([0]), 1, 1, 0.5, 1, gradient=gradient))
print(*gradient, api.intensity_moment((2.0,), 1, 0.5, 1, 10.0), api.borel_cumulant(2, 0.5))
print(api.moment(7, 2, 1, 0.5, 1), api.joint_moment((1,) * 9, 1, 0.5, 1))
print(api.moment(1, 2, 1, 0.5, 1, "unknown"))
gradient = np.empty(4)
print(api.cumulant(1, 1, 1, 0.25, 1, "stationary", gradient, marks=(2,)), *gradient)
"""
    printed = python(code, environment={"NUMBA_DISABLE_JIT": "1"})
    expected = [51334.1729174356, 2, 2, 4, -2, 2 + 8 / np.e, 4, np.nan, np.nan, np.nan]
    expected += [2, 2, 8, -2, 1]
    np.testing.assert_allclose(np.array(printed.split(), float), expected, rtol=1e-13)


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
