"""Laws in pickles."""

import pickle
import pickletools

import numpy as np
import pytest
from cases import ROOT
from numpy.testing import assert_allclose
from scipy import stats

import hawkes_moments as hm
from hawkes_moments import Count
from hawkes_moments._models._laws._ahead import Outlook

MARKS = [None, stats.rv_discrete(values=([0.5, 2], [0.7, 0.3]))]
PAIR = hm.Model([[0.5, 0.2], [1, 0]], [[0.6, 0.8], [0.3, 0.6]], [[2], [3]], edges=[1], marks=MARKS)


def outlook():
    counts = np.array([[1, 0], [4, np.nan], [2, 3]])
    baselines = np.arange(1, 13).reshape(6, 2) / 10
    return Outlook.after_counts(PAIR._parameters, 0.5, counts, baselines)


def laws():
    """Return what laws-0.4.pickle holds."""
    starts = np.arange(8.0).reshape(2, 1, 2, 2)
    return {
        "empty": hm.Model(1, 0.5, 1).distribution(Count(0, 10)),
        "stationary": PAIR.distribution(Count(-1, 2, 0) - 2 * Count(0, 1, 1), start="stationary"),
        "given": PAIR.distribution(Count(0, [1, np.nan, 2]), start=starts),
        "by bin": outlook().by_bin(),
        "total": outlook().total(np.array([True, False, True]), has_types=True),
    }


def assert_same(law, expected):
    assert type(law) is hm.Distribution
    assert_allclose(law.mean(), expected.mean(), 1e-10, strict=True)
    assert_allclose(law.var(), expected.var(), 1e-10)
    assert_allclose(law.pmf(3), expected.pmf(3), 1e-8)


@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
def test_a_law_pickles_without_naming_a_library_or_a_private_module(protocol):
    for law in laws().values():
        data = pickle.dumps(law, protocol)
        words = " ".join(str(argument) for _, argument, _ in pickletools.genops(data))
        assert not any(name in words for name in ("numpy", "scipy", "hawkes_moments."))
        assert_same(pickle.loads(data), law)


def test_stored_laws_open():
    stored = pickle.loads((ROOT / "tests/data/laws-0.4.pickle").read_bytes())
    for name, law in laws().items():
        assert_same(stored[name], law)
    assert stored["empty"].pmf(0) == pytest.approx(np.exp(-10), 1e-9)


def test_a_law_of_a_later_release_says_so():
    with pytest.raises(ValueError, match="needs a later release"):
        object.__new__(hm.Distribution).__setstate__({"kind": "unknown"})
