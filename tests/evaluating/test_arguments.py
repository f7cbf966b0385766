import numpy as np
import pytest

import hawkes_moments as hm

GOOD = {
    "cumulant": {"n": 2, "t": 1.0, "nu": 1.0, "a": 0.5, "b": 1.0, "start": 1.0},
    "joint_moment": {"times": [1.0, 2.0], "nu": 1.0, "a": 0.5, "b": 1.0, "start": 1.0},
    "intensity_cumulant": {"times": [1.0, 2.0], "nu": 1.0, "a": 0.5, "b": 1.0, "start": 1.0},
    "bin_cumulant": {"bins": [0, 2], "width": 1.0, "nu": 1.0, "a": 0.5, "b": 1.0, "start": 1.0},
    "borel_moment": {"n": 2, "mu": 0.5},
}
ARGUMENTS = [(function, name) for function, good in GOOD.items() for name in good]


def call(function, **changes):
    return getattr(hm, function)(**GOOD[function] | changes)


@pytest.mark.parametrize("bad", [-3.0, -5e-324, np.inf, -np.inf])
@pytest.mark.parametrize(("function", "name"), ARGUMENTS)
def test_negative_and_infinite_values(function, name, bad):
    many = np.array([GOOD[function][name]] * 3000, float)
    many.flat[-7] = bad
    for value in many, many[-7:].tolist(), [1, bad] if many.ndim == 2 else bad:
        with pytest.raises(ValueError, match=rf"^{name} must .* got {bad!r}"):
            call(function, **{name: value})


@pytest.mark.parametrize("bad", [1j, [1 + 0j], ["1"], [None], {}, np.timedelta64(1, "s")])
@pytest.mark.parametrize(("function", "name"), ARGUMENTS)
def test_values_that_are_not_real_numbers(function, name, bad):
    with pytest.raises(TypeError, match=f"^{name} must hold real numbers"):
        call(function, **{name: bad})


@pytest.mark.parametrize(
    ("function", "changes", "error", "message"),
    [
        ("cumulant", {"n": 0}, ValueError, "n must be an order.* 1 to 6, got 0$"),
        ("cumulant", {"n": [1, 2.5]}, ValueError, "n must .* got 2.5"),
        ("cumulant", {"n": np.nan}, ValueError, "n must .* got nan"),
        ("cumulant", {"n": True}, TypeError, "n must .* got True"),
        ("cumulant", {"n": 7}, ValueError, "got 7.*hawkes-generate --max-order 7"),
        ("cumulant", {"t": "2"}, TypeError, "t must .* got '2'"),
        ("cumulant", {"t": 10**400}, ValueError, "t must be finite"),
        ("cumulant", {"t": [], "nu": -1}, ValueError, "nu must .* got -1"),
        ("cumulant", {"t": [1, 2], "a": [1, 2, 3]}, ValueError, r"broadcast: t \(2,\), a \(3,\)"),
        ("cumulant", {"t": np.ones(2), "b": np.ones(3)}, ValueError, r"t \(2,\), b \(3,\)"),
        ("cumulant", {"start": "given"}, ValueError, "start must be .* got 'given'"),
        ("cumulant", {"start": None}, ValueError, "start must be .* got None"),
        ("cumulant", {"start": "stationary", "a": 1.0}, ValueError, "no stationary process exists"),
        ("cumulant", {"start": "stationary", "a": [0.5, 3]}, ValueError, "a=3.0 and b=1.0"),
        ("cumulant", {"grad": "yes"}, TypeError, "grad must be True or False"),
        ("cumulant", {"workers": 0}, ValueError, "workers must be positive"),
        ("cumulant", {"workers": -(10**6)}, ValueError, "workers must be positive"),
        ("cumulant", {"workers": 1.5}, TypeError, "workers must be an integer"),
        ("cumulant", {"out": [0.0]}, TypeError, "out must be .* got list"),
        ("cumulant", {"out": np.zeros((), int)}, TypeError, "out must be .* got ndarray int"),
        ("cumulant", {"out": np.broadcast_to(0.0, 2)}, ValueError, "out must be writeable"),
        ("cumulant", {"out": np.zeros(3), "t": [1, 2]}, ValueError, r"out must have shape \(2,\)"),
        ("cumulant", {"out": np.zeros(()), "grad": True}, TypeError, "out must be a tuple"),
        ("joint_moment", {"times": 1.0}, ValueError, "times must have a last axis"),
        ("joint_moment", {"times": []}, ValueError, "times must have a last axis"),
        ("joint_moment", {"times": np.ones(7)}, ValueError, "times .*--max-order 7"),
        ("joint_moment", {"times": [[1], [1, 2]]}, ValueError, "times must be rectangular"),
        ("bin_cumulant", {"bins": [0, 1.5]}, ValueError, "bins must be whole .* got 1.5"),
        ("bin_cumulant", {"bins": [2**53, 2**53 + 1]}, ValueError, "bins must be at most"),
        ("borel_moment", {"mu": 1}, ValueError, r"mu must be in \[0, 1\), got 1"),
        ("borel_moment", {"mu": np.array([0.5, 3])}, ValueError, "mu must .* got 3.0"),
    ],
)
def test_messages(function, changes, error, message):
    with pytest.raises(error, match=message):
        call(function, **changes)


def test_an_error_leaves_out_untouched():
    t = np.append(np.ones(99), -1)
    with pytest.raises(ValueError, match="t must"):
        call("cumulant", t=t, out=t)
    assert t.tolist() == [1] * 99 + [-1]
