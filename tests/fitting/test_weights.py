import numpy as np
import pytest

import hawkes_moments as hm
from hawkes_moments._fitting._estimators._moments._overlaps import count_overlaps
from hawkes_moments._fitting._estimators._moments._prediction import Prediction, rates_at
from hawkes_moments._fitting._estimators._moments._statistics import Sample, candidate_statistics
from hawkes_moments._fitting._estimators._moments._weights import statistics_covariance

POINT = np.log([2, 1.5, 0.2])
STATISTICS = candidate_statistics(3, 2)


def centred_moment(bins):
    """Expand a product of centred counts into raw moments."""
    rates, total = rates_at(POINT), 0
    for kept in np.ndindex((2,) * len(bins)):
        chosen = np.array(bins)[np.array(kept, bool)]
        raw = hm.bin_moment(chosen, 1, *rates) if chosen.size else 1
        total += raw * (-2.0) ** (len(bins) - chosen.size)
    return total


@pytest.mark.parametrize("missing", [[], [3, 4, 8]])
def test_the_covariance_equals_a_sum_over_all_pairs_of_products(missing):
    row = np.ones(11)
    row[missing] = np.nan
    sample = Sample(np.tile(row, (20, 1)), STATISTICS)
    found = statistics_covariance(STATISTICS, count_overlaps(sample, 5), POINT)

    def occurrences(statistic):
        shifted = [np.add(statistic, t) for t in range(len(row) - statistic[-1])]
        return [bins for bins in shifted if not np.isnan(row[bins]).any()]

    for i, j in [(0, 0), (0, 5), (1, 3), (2, 9), (4, 4), (8, 6)]:
        pairs = [(x, y) for x in occurrences(STATISTICS[i]) for y in occurrences(STATISTICS[j])]
        joint = np.mean([centred_moment([*x, *y]) for x, y in pairs])
        expected = (joint - centred_moment(STATISTICS[i]) * centred_moment(STATISTICS[j])) / 20
        assert found[i, j] == pytest.approx(expected, rel=1e-9)


def test_the_prediction_and_its_slope():
    np.testing.assert_allclose(
        Prediction(STATISTICS, 2.0)(POINT)[0], list(map(centred_moment, STATISTICS)), atol=1e-11
    )
    predict, steps = Prediction(STATISTICS, 1.7), 1e-6 * np.eye(3)
    differences = [(predict(POINT + h)[0] - predict(POINT - h)[0]) / 2e-6 for h in steps]
    np.testing.assert_allclose(predict(POINT)[1].T, differences, rtol=1e-7, atol=1e-8)
