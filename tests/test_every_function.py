"""Call every public function. CI runs this on the oldest declared versions too."""

import inspect
import sys
from importlib import import_module

import numpy as np
import pandas as pd
from matplotlib import pyplot
from numpy.testing import assert_allclose
from public_api import MODULES, describe
from scipy import stats

import hawkes_generator as hg
import hawkes_moments as hm
from hawkes_moments import numba_api

RATES = 1.0, 0.5, 1.0
MEAN = 2 + 2 / np.e
"""Of the count by time 2, from an empty start."""


def use_evaluators(module):
    for kind in "cumulant", "moment":
        assert_allclose(getattr(module, kind)(1, 2.0, *RATES), MEAN)
        assert_allclose(getattr(module, f"joint_{kind}")(np.array([2.0]), *RATES), MEAN)
        assert_allclose(getattr(module, f"intensity_{kind}")(np.array([2.0]), *RATES), 2 - 1 / np.e)
        assert_allclose(getattr(module, f"bin_{kind}")(np.array([0.0]), 1.0, *RATES), 2)
        assert_allclose(getattr(module, f"borel_{kind}")(1, 0.5), 2)


def use_formulas(directory):
    point = {"nu": 1, "a": 0.5, "b": 1, "t": 2, "t1": 2, "z": 0, "mu": 0.5}
    for formula in hg.cumulant, hg.moment, hg.joint_cumulant, hg.joint_moment:
        assert_allclose(float(formula(1).subs(point)), MEAN)
    for formula in hg.intensity_cumulant, hg.intensity_moment:
        assert_allclose(float(formula(1).subs(point)), 2 - 1 / np.e)
    for formula in hg.bin_cumulant, hg.bin_moment:
        assert_allclose(float(formula([0]).subs(point | {"width": 1})), 2)
    assert_allclose(float(hg.cluster_cumulant(1).subs(point)), 2 - 1 / np.e)
    assert hg.borel_cumulant(1).subs(point) == hg.borel_moment(1).subs(point)
    for conversion in hg.moment_from_cumulants, hg.cumulant_from_moments:
        assert len(conversion(["x", "y", "z"]).args) == 5
    assert hg.generate(directory, 1).c


def use_a_law(law, expected):
    for name in "pmf", "cdf", "sf", "logpmf", "logcdf", "logsf":
        assert_allclose(getattr(law, name)(3), getattr(expected, name)(3))
    for name in "ppf", "isf", "interval":
        assert_allclose(getattr(law, name)(0.8), getattr(expected, name)(0.8))
    for name in "mean", "median", "var", "std":
        assert_allclose(getattr(law, name)(), getattr(expected, name)())
    assert_allclose(law.rvs(1000, random_state=0).mean(), expected.mean(), 0.1)


def use_a_model():
    model = hm.Model([1, 1], np.eye(2) / 2, 1, marks=stats.expon())
    assert_allclose(model.cumulant(hm.Count(0, 2)), MEAN)
    assert_allclose(model.moment(hm.Intensity(2)), 2 - 1 / np.e)
    assert_allclose(model.integrated_cumulant(2), 10 * np.eye(2))
    assert_allclose(model.bin_covariance(range(-99, 100), 1).sum(axis=0), 10 * np.eye(2))
    assert_allclose(model.bin_cumulant([7], 2), [4, 4])
    path = model.simulate(2000, rng=0)
    assert_allclose(model.intensity(5, *path), 1 + model.excitation(5, *path).sum(axis=1))
    assert_allclose(model.residuals(*path).mean(), 1, 0.05)
    poisson = hm.Model([2, 2], np.zeros((2, 2)), 1)
    assert model.log_likelihood(*path, end=2000) > poisson.log_likelihood(*path, end=2000)
    assert_allclose(poisson.log_likelihood(*path, end=2000, grad=True)[1].nu, 0, atol=150)
    assert model.plot_intensity(*path, end=20).lines
    assert model.plot_residuals(*path).lines
    assert model.plot_forecast(0.5).lines
    use_a_law(hm.Model(2, 0, 1).distribution(hm.Count(0, 2)), stats.poisson(4))
    assert_allclose(model.since(3).distribution(hm.Count(0, 2)).pmf(0), np.exp(-2))
    assert_allclose(model.excitation_from_counts([[np.nan]] * 2, 1)[0], np.eye(2))


def use_the_fits():
    seconds = hm.simulate(4000, *RATES, rng=0)
    times = pd.Timestamp("2024-01-13") + pd.to_timedelta(seconds, "s")
    counts = hm.bin_events(times.strftime("%d/%m/%Y %I:%M:%S.%f %p"), "1s")
    results = [hm.fit(counts), hm.fit_model(counts, period=4), hm.fit_model(counts, order=3)]
    for result in results:
        assert_allclose(getattr(result, "model", result).branching_ratio, 0.5, atol=0.07)
        assert "branching ratio" in result.summary()
        assert result.conf_int() is not None
        assert result.plot().axes
    frame = pd.Series(counts, pd.date_range("2024-01-13", periods=len(counts), freq="s"))
    forecast = results[1].forecast(frame, 30)
    assert_allclose(forecast.mean.iloc[-4:].mean(), 2, 0.1)
    assert forecast.plot().axes
    assert results[1].log_score(frame).mean() > stats.poisson.logpmf(counts, 2).mean()
    assert_allclose(forecast.quantile(0.5), np.mean(forecast.interval(0.1), axis=0), atol=1)
    assert_allclose(results[1].baseline_at([0, 1]), 1, 0.25)
    assert_allclose(results[1].residuals().std(), 1, 0.05)
    assert_allclose(len(results[1].simulate(rng=0).times), len(seconds), 0.1)
    path = hm.Model([1, 1], [[0, 0], [1, 0]], 2).simulate(5000, rng=0)
    found = hm.fit_model(hm.bin_events(path.times, 0.5, types=path.types), 0.5, order=3)
    assert_allclose(found.model.branching_matrix, [[0, 0], [0.5, 0]], atol=0.07)


def use_baselines_and_exact_times():
    model = hm.Model(1, *hm.power_law(2.5, 0.1, 1.5, horizon=1e4), marks=stats.expon())
    times, _, marks = model.simulate(1000, rng=0)
    result = hm.fit_events(times, marks=marks, end=1000, kernel="power law", period=24, trend=1)
    low, high = result.conf_int().exponent
    assert low < 1 < high
    assert "exponent" in result.summary()
    assert result.plot().axes
    assert_allclose(result.baseline_at(500), 1, atol=0.3)
    assert result.forecast(3).total.mean() > 3 * result.baseline_at(1000)
    assert_allclose(result.log_score(times, marks=marks, begin=0, end=1000), result.log_likelihood)
    assert_allclose(result.residuals().mean(), 1, 0.01)
    assert_allclose(len(result.simulate(rng=0).times), len(times), 0.3)
    stamps = np.datetime64("2024-01-01") + times.astype("m8[h]")
    dated = hm.fit_events(stamps, end=None, unit="1h", fixed={"a": 0}, resolution="1h")
    assert dated.forecast(2, "1D", draws=3, rng=0).mean.index[0] > stamps[-1]
    counts = hm.bin_events(hm.simulate(2000, *RATES, rng=0), 1, begin=0, end=2000)
    driver = np.random.default_rng(0).normal(size=2000)
    assert_allclose(hm.fit_model(counts, trend=2, covariates=driver).coefficients, 0, atol=0.15)


def public_functions():
    for name in describe("api.json"):
        if module := max(
            (m for m in MODULES["api.json"] if name.startswith(f"{m}.")), default=None
        ):
            value = import_module(module)
            for part in name.removeprefix(f"{module}.").split("."):
                value = getattr(value, part, None)
            if inspect.isfunction(value):
                yield name, inspect.unwrap(value).__code__


def test_every_public_function_runs(tmp_path):
    use_evaluators(numba_api)
    called = set()
    sys.setprofile(lambda frame, *_: called.add(id(frame.f_code)))
    try:
        use_evaluators(hm)
        use_formulas(tmp_path)
        use_a_model()
        use_the_fits()
        use_baselines_and_exact_times()
        assert hm.simd_path()
        assert hm.get_include()
    finally:
        sys.setprofile(None)
        pyplot.close("all")
    functions = dict(public_functions())
    assert len(functions) > 40
    assert not [name for name, code in functions.items() if id(code) not in called]
