"""Types, layouts and lengths. Scalar calls, which other tests check, give the expected values."""

import pickle
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hawkes_moments as hm
from hawkes_moments import _kernels

RATES = 1.0, 0.5, 1.0
TIMES = np.arange(1.0, 41.0)
EXPECTED = np.array([hm.cumulant(4, t, *RATES) for t in TIMES])


def misaligned(array):
    copy = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


LAYOUTS = {
    "list": np.ndarray.tolist,
    "int": lambda x: x.astype(np.int16),
    "uint64": lambda x: x.astype(np.uint64),
    "float32": lambda x: x.astype(np.float32),
    "longdouble": lambda x: x.astype(np.longdouble),
    "object": lambda x: x.astype(object),
    "big-endian": lambda x: x.astype(">f8"),
    "strided": lambda x: np.repeat(x, 3, axis=-1)[..., ::3],
    "reversed": lambda x: np.flip(np.flip(x).copy()),
    "fortran": np.asfortranarray,
    "read-only": lambda x: np.broadcast_to(x, x.shape),
    "misaligned": misaligned,
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(layout):
    assert_array_equal(hm.cumulant(4, layout(TIMES), *RATES), EXPECTED)
    pairs = TIMES.reshape(-1, 2)
    expected = [hm.bin_moment(pair.tolist(), 2, *RATES) for pair in pairs]
    assert_array_equal(hm.bin_moment(layout(pairs), layout(np.full(20, 2.0)), *RATES), expected)


def test_the_kernels_are_ufuncs():
    assert all(isinstance(ufunc, np.ufunc) for ufunc in _kernels.UFUNCS.values())
    assert _kernels.UFUNCS["bin_moment", "given", True].signature == "(n),(),(),(),(),()->(),(3)"


@pytest.mark.parametrize(
    "t", [2, 2.0, np.int8(2), np.float32(2), np.array(2.0), Fraction(2), Decimal(2)]
)
def test_scalars_give_a_scalar(t):
    for value in hm.cumulant(4.0, t, *RATES), hm.cumulant(4, t, *RATES, grad=True)[0]:
        assert type(value) is np.float64
        assert value == EXPECTED[1]


def test_every_argument_broadcasts():
    axes = np.ix_([1, 4, 6], [0.5, 9.0], [1.0, 2.0], [0.0, 1.5], [1.0, 1.5], [0.0, 3.0])
    values, gradients = hm.moment(*axes[:5], start=axes[5], grad=True)
    assert gradients.shape == (3, 2, 2, 2, 2, 2, 3)
    for index in np.ndindex(values.shape):
        *arguments, start = (float(axis.ravel()[i]) for axis, i in zip(axes, index, strict=True))
        value, gradient = hm.moment(*arguments, start=start, grad=True)
        assert [value, *gradient] == [values[index], *gradients[index]]


@pytest.mark.parametrize("seed", range(4))
def test_the_short_cut_broadcasts_as_numpy_s_loop_does(seed):
    """`workers` sends a call through NumPy's loop."""
    rng = np.random.default_rng(seed)
    forms = [np.ndarray.tolist, np.asfortranarray, lambda x: x * 1.0, lambda x: x.astype("u1")]
    for _ in range(60):
        shape = rng.permutation([1, 2, 3, rng.choice([5, 70, 5000])])[: rng.integers(5)]

        def draw(high, *core, shape=shape):
            own = np.where(rng.random(len(shape)) < 0.5, shape, 1)[rng.integers(3) :]
            return forms[rng.integers(4)](np.asarray(rng.integers(1, high, (*own, *core))))

        for function, arguments in [
            (hm.moment, (draw(7), draw(9), draw(3), draw(3), draw(4))),
            (hm.bin_cumulant, (draw(4, 3), draw(3), draw(3), draw(3), draw(4))),
        ]:
            options = {"start": draw(3), "grad": True}
            expected = function(*arguments, **options, workers=1)
            for found, wanted in zip(function(*arguments, **options), expected, strict=True):
                assert_array_equal(found, wanted, strict=True)


def test_orders_mixed_along_the_inner_axis():
    rng = np.random.default_rng(0)
    n, t = rng.integers(1, 7, 1300), rng.uniform(0, 9, 1300)
    values, gradients = hm.cumulant(n, t, t, 0.5, 1.0, start=t, grad=True)
    for order in range(1, 7):
        own = t[n == order]
        value, gradient = hm.cumulant(order, own, own, 0.5, 1.0, start=own, grad=True)
        assert_array_equal(values[n == order], value)
        assert_array_equal(gradients[n == order], gradient)


def test_every_length_on_every_path(on_paths):
    times, a = np.random.default_rng(0).uniform(0, 3, (2, 900, 4))
    lengths = [900, *range(140), 767, 768, 769, 801]
    calls = [
        ("joint_moment", (times[:n][::step], 1.0, a[:n, 0][::step], 2.0), {"grad": True})
        for n in lengths
        for step in (1, -1)
    ]
    for results in on_paths(calls).values():
        for n, forward, backward in zip(lengths, results[::2], results[1::2], strict=True):
            for whole, part, reversed_part in zip(results[0], forward, backward, strict=True):
                assert_array_equal(part, whole[:n])
                assert_array_equal(reversed_part[::-1], whole[:n])


@pytest.mark.parametrize("length", [0, 1, 13, 31, 32, 33, 40])
def test_nothing_is_written_beyond_out(length):
    room = np.full(length + 2, -1.0)
    out = room[1:-1]
    assert hm.cumulant(4, TIMES[:length], *RATES, out=out) is out
    assert_array_equal(room, [-1, *EXPECTED[:length], -1])


@pytest.mark.parametrize("name", ["float32", "big-endian", "strided", "reversed", "misaligned"])
def test_layouts_of_out(name):
    out = LAYOUTS[name](np.zeros(40)), LAYOUTS[name](np.zeros((40, 3)))
    value, gradient = hm.cumulant(4, TIMES, *RATES, grad=True, out=out)
    assert value is out[0]
    assert gradient is out[1]
    assert_array_equal(value, EXPECTED.astype(value.dtype))
    assert_array_equal(gradient, hm.cumulant(4, TIMES, *RATES, grad=True)[1].astype(value.dtype))


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("size", [70, 150_000])
def test_out_may_overlap_an_input(size, workers):
    original = np.linspace(0.1, 0.9, size + 1)
    for source, target in [np.s_[1:, 1:], np.s_[:-1, 1:], np.s_[1:, :-1], np.s_[:, ::-1]]:
        memory = original.copy()
        hm.cumulant(4, 9.0, 1.0, memory[source], 1.0, out=memory[target], workers=workers)
        assert_array_equal(memory[target], hm.cumulant(4, 9.0, 1.0, original[source], 1.0))
    times = np.stack([original] * 3, axis=1)
    expected = hm.joint_moment(times, *RATES, grad=True)[1]
    hm.joint_moment(times, *RATES, grad=True, out=(None, times), workers=workers)
    assert_array_equal(times, expected)


def test_out_may_lag_an_input_while_points_are_reordered():
    b = np.array([1.0, 2, 3, 4, 5])
    expected = [hm.cumulant(n, t, 1.0, 0.5, 1.0) for n, t in zip([2, 1, 2, 1], b[1:], strict=True)]
    assert_array_equal(hm.cumulant(np.array([2.0, 1, 2, 1]), b[1:], *RATES, out=b[:-1]), expected)
    # Large batches with their own rates are grouped by branch.
    t, a = np.random.default_rng(0).uniform(0, 9, (2, 3001))
    expected = hm.cumulant(6, t[1:], 1.0, a[1:], 9.0)
    assert_array_equal(hm.cumulant(6, t[1:], 1.0, a[1:], 9.0, out=t[:-1]), expected)


def test_out_may_be_the_times_of_other_points():
    times = np.arange(1.0, 10).reshape(3, 3)
    nu = np.array([[1.0], [2], [3]])
    expected = hm.joint_moment(times, nu, 0.5, 1)
    assert_array_equal(hm.joint_moment(times, nu, 0.5, 1, out=times), expected)


def test_nan_stays_at_its_point():
    for position in range(6):
        arguments = [np.ones((40, 3)), *np.outer([1, 1, 0.5, 1, 2], np.ones(40))]
        arguments[position].flat[7 * (3 if position == 0 else 1)] = np.nan
        value, gradient = hm.bin_moment(*arguments[:5], start=arguments[5], grad=True)
        assert_array_equal(np.isnan([value, *gradient.T]), [np.arange(40) == 7] * 4)
    assert np.isnan(hm.bin_cumulant([0], 1.0, 1.0, np.nan, 1.0))
    assert np.isnan(hm.intensity_moment([np.nan], *RATES, start="stationary"))
    assert np.isnan(hm.borel_moment(2, np.nan))


def test_empty_batches():
    value, gradient = hm.joint_cumulant(np.empty((2, 0, 4)), *RATES, grad=True)
    assert (value.shape, gradient.shape) == ((2, 0), (2, 0, 3))
    assert hm.cumulant([], [], *RATES).shape == (0,)


def test_memory_beyond_inputs_and_outputs_is_bounded():
    bins, nu = np.zeros((2_000_000, 2), np.int32), np.ones(2_000_000, np.float32)
    out = np.empty((2, len(nu)))
    tracemalloc.start()
    hm.bin_cumulant(bins, [[1], [2]], nu, 0.5, 1, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6
    assert out[1, -1] == hm.bin_cumulant([0, 0], 2, *RATES)


def test_functions_pickle():
    for name in hm.__all__:
        assert pickle.loads(pickle.dumps(getattr(hm, name))) is getattr(hm, name)
