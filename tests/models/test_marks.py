"""The laws of marks: their moments beside mpmath's, their refusals and their storage."""

import copy
import pickle
import pickletools
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cases import ROOT
from mark_references import REFERENCES, exact_moments
from scipy import stats

import hawkes_moments as hm

CLAIMS = hm.Count(0, 1, marked=True)


def moment(law, order):
    """A compound Poisson sum of rate 1 has the marks' moments for cumulants."""
    return hm.Model(1, 0, 1, marks=law).cumulant(*[CLAIMS] * order)


def check(law, expected):
    for order, right in enumerate(expected, 1):
        if right == np.inf:
            with pytest.raises(ValueError, match=f"marks has no finite moment of order {order}"):
                moment(law, order)
            return
        assert moment(law, order) == pytest.approx(float(right), rel=1e-11, abs=0), order


@pytest.mark.parametrize(("name", "shapes"), REFERENCES, ids=str)
def test_moments_beside_mpmath(name, shapes):
    arguments = [shapes] if name == "poisson_binom" else shapes
    check(getattr(stats, name)(*arguments), exact_moments(name, shapes))


ORDERS = np.arange(1.0, 7)
FACTORIALS = np.cumprod(ORDERS)
UNIFORM = (2 ** (ORDERS + 1) - 1) / (ORDERS + 1)
LAWS = {
    "whole scale": (stats.lognorm(1.5, scale=70000), 7e4**ORDERS * np.exp(1.125 * ORDERS**2)),
    "large scale": (stats.expon(scale=100000), 1e5**ORDERS * FACTORIALS),
    "small scale": (stats.expon(0, 1e-30), 1e-30**ORDERS * FACTORIALS),
    "not frozen": (stats.expon, FACTORIALS),
    "float32": (stats.gamma(a=np.float32(1), scale=np.float32(2)), 2**ORDERS * FACTORIALS),
    "shifted down": (stats.pareto(8, loc=-1), FACTORIALS / np.cumprod(8 - ORDERS)),
    "shifted up": (stats.uniform(1, 1), UNIFORM),
    "one value": (stats.randint(3, 4), 3**ORDERS),
    "always 0": (stats.poisson(0), 0 * ORDERS),
    "whole values": (stats.rv_discrete(values=([0, 10**5], [0.5, 0.5])), 1e5**ORDERS / 2),
    "values": (stats.rv_discrete(values=([0.5, 1.5], [0.5, 0.5]))(loc=0.5), (1 + 2**ORDERS) / 2),
    "histogram": (stats.rv_histogram(([1, 3], [1, 1.25, 2]), density=False), UNIFORM),
    "Uniform": (stats.Uniform(a=1.0, b=2.0), UNIFORM),
    "affine": (stats.Uniform(a=0.0, b=2.0) * 0.5 + 1, UNIFORM),
    "truncated": (stats.truncate(stats.Uniform(a=0.0, b=3.0), 1, 2), UNIFORM),
    "exp": (stats.exp(stats.Normal()), np.exp(ORDERS**2 / 2)),
    "Binomial": (stats.Binomial(n=2, p=0.5), 0.5 + 2**ORDERS / 4),
    "Mixture": (
        stats.Mixture([stats.Uniform(a=1.0, b=2.0), stats.exp(stats.Normal())], weights=[0.9, 0.1]),
        0.9 * UNIFORM + 0.1 * np.exp(ORDERS**2 / 2),
    ),
}


@pytest.mark.parametrize(("law", "expected"), LAWS.values(), ids=LAWS)
def test_every_form_of_law_is_read_stored_and_compared(law, expected):
    check(law, expected)
    model = hm.Model([[1, 1], [2, 1]], np.zeros((2, 2)), 1, marks=[law, [2, 5]], edges=[3])
    data = pickle.dumps(model)
    words = " ".join(str(argument) for _, argument, _ in pickletools.genops(data))
    assert not any(word in words for word in ("scipy", "numpy", "hawkes_moments."))
    twin = pickle.loads(data)
    assert twin == model
    assert hash(twin) == hash(model)
    assert twin != hm.Model(model.nu, model.a, 1, marks=[stats.gamma(7), [2, 5]], edges=[3])
    check(twin.marks[0], expected)


class Steps(stats.rv_continuous):
    def _pdf(self, x):
        return np.where(x < 1, 0.25, 0.75)

    def _cdf(self, x):
        return np.where(x < 1, 0.25 * x, 0.75 * x - 0.5)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (Steps(a=0, b=2, name="gamma")(), 0.25 / (ORDERS + 1) + 0.75 * UNIFORM),
        (stats.make_distribution(stats.pareto)(b=4.5), [*4.5 / (4.5 - ORDERS[:4]), np.inf]),
    ],
)
def test_a_law_that_is_code_works_but_is_not_stored(law, expected):
    check(law, expected)
    model = hm.Model(1, 0.1, 1, marks=law)
    assert copy.deepcopy(model) == model
    with pytest.raises(TypeError, match="marks cannot be pickled"):
        pickle.dumps(model)


def test_a_doubtful_density_is_refused_but_can_be_drawn_from():
    class Leaking(stats.rv_continuous):
        def _pdf(self, x):
            return (1 - 1e-7) * np.exp(-x)

        def _ppf(self, q):
            return -np.log1p(-q)

    # SciPy's density of Kolmogorov's law is off by 2e-8 near 0.83.
    for law in Leaking(a=0), stats.kstwobign(), stats.studentized_range(3, 10):
        with pytest.raises(ValueError, match="can be found to 11 digits"):
            moment(law, 1)
    path = hm.Model(1, 0, 1, marks=Leaking(a=0)).simulate(5000, rng=0)
    assert path.marks.mean() == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("size", [30, 8000, 100_000])
def test_a_sample_is_refused_at_once_with_the_way_to_give_it(size):
    sample = np.random.default_rng(0).exponential(size=size)
    tracemalloc.start()
    for marks in sample, [sample]:
        with pytest.raises(ValueError, match=r"^marks .*rv_discrete\(values=") as error:
            hm.Model(1, 0.5, 1, marks=marks)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(str(error.value)) < 500
    assert peak < 1e6
    values, counts = np.unique(sample, return_counts=True)
    law = stats.rv_discrete(values=(values, counts / counts.sum()))
    assert moment(law, 3) == pytest.approx(np.mean(sample**3), rel=1e-12)
    drawn = hm.Model(1, 0, 1, marks=law).simulate(3000, rng=0).marks
    assert np.isin(drawn, sample).all()
    assert drawn.mean() == pytest.approx(sample.mean(), rel=0.1)


def test_threads_leave_the_warning_filters_alone():
    before = list(warnings.filters), warnings.showwarning

    def read(shape):
        hm.bin_events(["13/01/2024", "14/01/2024"], "1D")
        return moment(stats.weibull_min(shape), 2)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(read, np.linspace(1, 2, 24)))
    assert (list(warnings.filters), warnings.showwarning) == before


@pytest.mark.parametrize("release", ["0.2", "0.3", "0.4"])
def test_a_stored_law_opens(release):
    model = pickle.loads((ROOT / f"tests/data/model-marks-{release}.pickle").read_bytes())
    marks = [stats.gamma(2, scale=0.5), stats.poisson(3), [1, 2]]
    assert model == hm.Model([1, 2, 3], np.eye(3) / 8, 1, marks=marks)
    assert model.mean_rate == pytest.approx([8 / 7, 16 / 5, 24 / 7])
