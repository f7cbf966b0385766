import numpy as np
import pytest
from cases import reference_cases

import hawkes_moments as hm

CASES = list(reference_cases())


def test_every_row_on_every_path(check_on_paths):
    assert len(CASES) == 536
    check_on_paths(CASES)


def test_every_row_as_a_scalar_call():
    for case in CASES:
        case.check(*getattr(hm, case.function)(*case.arguments(), start=case.start, grad=True))


def test_rows_with_one_time_through_the_one_time_evaluators():
    tied = [c for c in CASES if c.function.startswith("joint") and len(set(c.points)) == 1]
    assert len(tied) > 50
    for case in tied:
        evaluator = getattr(hm, case.function.removeprefix("joint_"))
        n, t = len(case.points), case.points[0]
        case.check(*evaluator(n, t, *case.rates, start=case.start, grad=True))


def test_the_moments_at_the_paper_s_parameters():
    assert f"{hm.moment(1, 2, 1, 0.5, 1):.17g}".startswith("2.73575888234288")
    assert f"{hm.moment(6, 2, 1, 0.5, 1):.17g}".startswith("51334.1729174356")


def test_the_variance_of_a_stationary_bin():
    assert hm.bin_cumulant([0, 0], 5, 1, 2, 3) == pytest.approx(111.1617, abs=5e-5)


@pytest.mark.parametrize("mu", [0.0, 1e-300, 1e-9, 0.3, 0.999, np.nextafter(1, 0)])
def test_the_paper_s_borel_cumulants(mu):
    numerators = np.array([1, mu, mu * (1 + 2 * mu), mu * (1 + 8 * mu + 6 * mu**2)])
    expected = numerators / (1 - mu) ** np.array([1, 3, 5, 7])
    np.testing.assert_allclose(hm.borel_cumulant([1, 2, 3, 4], mu), expected, rtol=1e-14)
