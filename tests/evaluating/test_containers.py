import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import hawkes_moments as hm

RATES = 1.0, 0.5, 1.0
TIMES = np.arange(1.0, 13.0).reshape(4, 3)
VALUE, GRADIENT = hm.joint_moment(TIMES, *RATES, grad=True)
ROWS = list("pqrs")


def test_series_align_by_label():
    t, nu = pd.Series([1.0, 2.0], ["x", "y"]), pd.Series([3, 4, 5], ["z", "y", "x"], dtype="Int64")
    expected = pd.Series(hm.moment(2, [1, 2, np.nan], [5, 4, 3], 0.5, 1), list("xyz"))
    pd.testing.assert_series_equal(hm.moment(2, t, nu, 0.5, 1), expected)


def test_a_frame_of_times_gives_a_series():
    value, gradient = hm.joint_moment(pd.DataFrame(TIMES, ROWS), *RATES, grad=True)
    pd.testing.assert_series_equal(value, pd.Series(VALUE, ROWS))
    pd.testing.assert_series_equal(gradient["a"], pd.Series(GRADIENT[:, 1], ROWS, name="a"))
    assert hm.joint_moment(pd.Series(TIMES[0]), *RATES) == VALUE[0]


def test_a_frame_keeps_both_axes():
    frame, nu = pd.DataFrame(TIMES, ROWS, list("uvw")), pd.Series([3, 2, 1], list("wvu"))
    value, gradient = hm.moment(3, frame, nu, 0.5, 1, grad=True)
    expected = hm.moment(3, TIMES, [1, 2, 3], 0.5, 1, grad=True)
    pd.testing.assert_frame_equal(value, pd.DataFrame(expected[0], ROWS, list("uvw")))
    assert gradient.loc["q", ("w", "b")] == expected[1][1, 2, 2]


def test_pandas_missing_values_and_errors():
    result = hm.moment(1, pd.Series([1.0, None], dtype="Float64"), *RATES)
    assert result.isna().tolist() == [False, True]
    with pytest.raises(TypeError, match="t must hold real numbers"):
        hm.moment(1, pd.Series(["1"]), *RATES)
    with pytest.raises(ValueError, match="labels of t"):
        hm.moment([[1], [2]], pd.Series([1.0, 2.0]), *RATES)


@pytest.mark.parametrize("lazy", [False, True])
def test_xarray_broadcasts_by_name(lazy):
    times = xr.DataArray(TIMES, {"point": ROWS}, ("point", "order"))
    a = xr.DataArray([0.1, 0.5], {"a": [0.1, 0.5]})
    value, gradient = hm.joint_moment(times.chunk(2) if lazy else times, 1, a, 1, grad=True)
    assert isinstance(value.data, da.Array) == isinstance(gradient.data, da.Array) == lazy
    assert gradient.dims == ("point", "a", "parameter")
    assert_array_equal(value.sel(a=0.5), VALUE)
    assert gradient.sel(point="r", a=0.5, parameter="b") == GRADIENT[2, 2]
    assert hm.joint_moment(TIMES[0], 1, a, 1).sel(a=0.5) == VALUE[0]


def test_masks_are_kept_and_hide_invalid_values():
    times = np.ma.masked_less(np.where(TIMES == 5, -999, TIMES), 0)
    value, gradient = hm.joint_moment(
        times, np.ma.masked_equal([1, 1, 1, -1], -1), 0.5, 1, grad=True
    )
    assert value.tolist() == [VALUE[0], None, VALUE[2], None]
    assert gradient.tolist()[:2] == [GRADIENT[0].tolist(), [None] * 3]
    assert hm.borel_cumulant(np.ma.masked_equal([1, 0], 0), 0.5).tolist() == [2, None]
    assert hm.moment(1, np.ma.masked, *RATES) is np.ma.masked


def test_dask_stays_lazy():
    def explode(block):
        raise AssertionError("computed too early")

    times = da.ones((4, 3), chunks=2).map_blocks(explode, meta=np.empty((0, 0)))
    value, gradient = hm.bin_cumulant(times, [[1], [2]], *RATES, grad=True)
    assert (value.shape, gradient.shape) == ((2, 4), (2, 4, 3))
    with pytest.raises(ValueError, match="nu must"):
        hm.joint_moment(times, -1, 0.5, 1)
    with pytest.raises(ValueError, match="do not broadcast"):
        hm.joint_moment(times, [1, 2], 0.5, 1)
    with pytest.raises(TypeError, match="out cannot"):
        hm.joint_moment(times, *RATES, out=np.empty(4))


def test_dask_with_unequal_chunks():
    nu = da.ones((5, 1), chunks=2)
    value, gradient = hm.joint_moment(
        da.from_array(TIMES, (3, 2)), nu, da.full(4, 0.5, chunks=1), 1, grad=True
    )
    assert_array_equal(value.compute(), [VALUE] * 5)
    assert_array_equal(gradient.compute(), [GRADIENT] * 5)
    assert hm.joint_moment(da.from_array(TIMES[0], 1), *RATES).compute() == VALUE[0]


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_parameter_grid_on_a_cluster():
    a, b = np.linspace(0, 2, 30)[:, None], np.linspace(0.5, 3, 20)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster):
        lazy = hm.joint_cumulant([1, 2, 3], 1, da.from_array(a, 8), da.from_array(b, 7), grad=True)
        results = da.compute(*lazy)
    for found, expected in zip(
        results, hm.joint_cumulant([1, 2, 3], 1, a, b, grad=True), strict=True
    ):
        assert_array_equal(found, expected)
