"""Any two containers give what plain arrays give after alignment, or the call says why not."""

from itertools import product

import astropy.table
import astropy.units
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy.utils.masked import Masked
from numpy.testing import assert_array_equal

import hawkes_moments as hm

S = pd.Series
UNITS = pint.UnitRegistry()
LABELS = list("pqr")
GAP = np.array([False, True, False])


def shuffled(x):
    return S(x, LABELS).iloc[[2, 0, 1]]


# Each holds three values for the labels p, q, r. Those with labels have them in another sequence.
PLAIN = {
    "list": list,
    "array": np.array,
    "index": pd.Index,
    "polars": pl.Series,
    "arrow": pa.array,
    "dask": lambda x: da.from_array(x, 2),
    "pure pint": lambda x: x * UNITS.dimensionless,
    "pure astropy": lambda x: x * astropy.units.one,
    "variable": lambda x: xr.Variable("label", x),
}
WITH_A_GAP = {
    "masked": lambda x: np.ma.MaskedArray(np.where(GAP, -1, x), GAP),
    "masked members": lambda x: [x[0], np.ma.masked, x[2]],
    "masked dask": lambda x: da.from_array(np.ma.MaskedArray(np.where(GAP, -1, x), GAP), 2),
    "astropy mask": lambda x: Masked(np.where(GAP, -1, x), GAP),
    "astropy column": lambda x: astropy.table.MaskedColumn(np.where(GAP, -1, x), mask=GAP),
    "nullable": lambda x: pd.array([x[0], None, x[2]], "Float64"),
    "arrow null": lambda x: pa.array(x, mask=GAP),
}
LABELLED = {
    "series": lambda x: S(x, LABELS),
    "dask series": lambda x: dd.from_pandas(S(x, LABELS), 2),
    "xarray": lambda x: xr.DataArray(x, {"label": LABELS}),
    "lazy xarray": lambda x: xr.DataArray(x, {"label": LABELS}).chunk(2),
}
KINDS = PLAIN | WITH_A_GAP | LABELLED


def as_floats(result):
    result = result.data if isinstance(result, xr.DataArray | xr.Variable) else result
    result = result.compute(scheduler="sync") if isinstance(result, da.Array) else result
    return np.ma.filled(np.ma.asarray(result, float), np.nan)


def library(kind):
    return "pandas" if "series" in kind else "xarray" * ("xarray" in kind or kind == "variable")


@pytest.mark.parametrize("first", KINDS)
def test_every_pair(first):
    t, a = np.array([1.0, 2, 3]), np.array([0.2, 0.9, 0.4])
    for second, grad in product(KINDS, (False, True)):
        arguments = 2, KINDS[first](t), 1.0, KINDS[second](a), 1.0
        if {library(first), library(second)} == {"pandas", "xarray"}:
            with pytest.raises(TypeError, match=r"labelled by pandas and .* by xarray"):
                hm.cumulant(*arguments, grad=grad)
            continue
        gap = GAP * bool({first, second} & WITH_A_GAP.keys())
        expected = hm.cumulant(2, np.where(gap, np.nan, t), 1.0, a, 1.0, grad=grad)
        found = hm.cumulant(*arguments, grad=grad)
        for one, other in zip(found, expected, strict=True) if grad else [(found, expected)]:
            assert_array_equal(as_floats(one), other, err_msg=second)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if library(kind) != "xarray"])
def test_series_are_aligned_beside_every_kind(kind):
    t, nu, a = np.array([[1.0, 2, 3], [4, 5, 6], [0.2, 0.9, 0.4]])
    expected = hm.cumulant(2, np.where(GAP * (kind in WITH_A_GAP), np.nan, t), nu, a, 1.0)
    found = hm.cumulant(2, KINDS[kind](t), S(nu, LABELS), shuffled(a), 1.0)
    assert_array_equal(as_floats(found), expected)


@pytest.mark.parametrize("kind", KINDS)
def test_a_frame_of_times_beside_every_kind(kind):
    times, a = np.arange(1.0, 7).reshape(3, 2), np.array([0.2, 0.9, 0.4])
    frame = pd.DataFrame(times, LABELS, ["early", "late"])
    if library(kind) == "xarray":
        with pytest.raises(TypeError, match="times is labelled by pandas and a by xarray"):
            hm.joint_moment(frame, 1.0, KINDS[kind](a), 1.0)
    else:
        expected = hm.joint_moment(times, 1, np.where(GAP * (kind in WITH_A_GAP), np.nan, a), 1)
        assert_array_equal(as_floats(hm.joint_moment(frame, 1.0, KINDS[kind](a), 1.0)), expected)


def test_pandas_and_xarray_meet_where_one_has_no_labels():
    times = np.arange(1.0, 7).reshape(3, 2)
    found = hm.joint_moment(pd.DataFrame(times, LABELS), xr.DataArray(1.0), 0.5, 1)
    pd.testing.assert_series_equal(found, S(hm.joint_moment(times, 1, 0.5, 1), LABELS))
    found = hm.joint_moment(S(times[0], ["x", "y"]), LABELLED["xarray"]([1, 2, 3]), 0.5, 1)
    assert_array_equal(found, hm.joint_moment(times[0], [1, 2, 3], 0.5, 1))
    with pytest.raises(ValueError, match=r"nu has shape \(2, 1\).* make it a DataArray"):
        hm.moment(1, LABELLED["xarray"]([1, 2, 3]), [[1], [2]], 0.5, 1)


GRID = pd.MultiIndex.from_product([["a", "b"], [2, 1]], names=["letter", "number"])
SQUARE = pd.MultiIndex.from_tuples([(0, 1), (1, 0)], names=["x", "y"])
INDEXES = [
    (list("aba"), list("ab")),
    (list("aba"), list("baa")),
    (list("cab"), list("db")),
    (GRID, pd.Index(["b", "a"], name="letter")),
    (GRID, pd.Index([1, 3], name="number")),
    (GRID, GRID.swaplevel()),
    (GRID, GRID.swaplevel()[::-1][:3]),
]


@pytest.mark.parametrize("indexes", [*INDEXES, *(pair[::-1] for pair in INDEXES)])
def test_labels_are_joined_as_in_arithmetic(indexes):
    """At ``a = 0`` the mean is ``t * nu``."""
    t, nu = (S(np.arange(1.0, len(x) + 1) + 10 * i, x) for i, x in enumerate(indexes))
    found = hm.cumulant(1, t, nu, 0, 1)
    if set(t.index.names) == set(nu.index.names) != {None} and len(t) == len(nu):
        found = found.sort_index()  # the same labels keep their sequence, whatever the levels'
    pd.testing.assert_series_equal(found, t * nu)


def test_levels_are_matched_by_name_and_equal_labels_stay_side_by_side():
    swapped = SQUARE.set_names(["y", "x"])
    assert hm.cumulant(1, S([1, 2], SQUARE), S([10, 100], swapped), 0, 1).tolist() == (
        pytest.approx([100, 20])
    )
    t, nu = S([1.0, 2, 3], list("aba")), S([10, 100], list("ab"))
    assert hm.cumulant(1, t, nu, 0 * t, 1).tolist() == pytest.approx([10, 30, 200])
    with pytest.raises(ValueError, match="labels of nu cannot be aligned with those of t"):
        hm.cumulant(1, S(1.0, GRID), nu, 0, 1)


@pytest.mark.parametrize(
    "t",
    [
        2 * UNITS.minute,
        [2 * UNITS.minute],
        [np.ones(2) * UNITS.minute],
        50 * UNITS.percent,
        2 * astropy.units.minute,
        Masked([2.0] * astropy.units.minute),
        astropy.table.Column([2.0], unit="min"),
        astropy.table.MaskedColumn([2.0], unit="min"),
        xr.DataArray(np.ones(2) * UNITS.minute),
        da.ones(2) * UNITS.minute,
    ],
    ids=lambda t: type(t).__name__,
)
def test_units_are_refused(t):
    with pytest.raises(TypeError, match=r"^t has the unit"):
        hm.cumulant(1, t, 1.0, 0.0, 1.0)
    with pytest.raises(TypeError, match=r"^t has the unit"):
        hm.simulate(t, 1.0, 0.0, 1.0)


def test_labels_that_look_like_attributes_are_only_labels():
    t = S([1.0, 2, 3], ["unit", "units", "mask"])
    assert hm.cumulant(1, t, da.ones(3), 0, 1).compute().tolist() == pytest.approx([1, 2, 3])


def test_a_masked_number_is_not_simulated_with():
    with pytest.raises(ValueError, match="nu must not be masked"):
        hm.simulate(1.0, np.ma.masked_equal(3.0, 3.0), 0.5, 1.0)
