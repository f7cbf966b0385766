import signal
import sys

import numpy as np
import pytest
from cases import ROOT
from scipy import stats

import hawkes_moments as hm


@pytest.mark.parametrize(
    ("rates", "start"),
    [
        ((1, 0.5, 1), "empty"),
        ((1, 0.7, 1), "stationary"),
        ((0.2, 2.4, 4), "stationary"),
        ((1, 0.5, 1), 6.0),
        ((3, 0.2, 0.5), 0.0),
        ((3, 0.2, 4), 1.0),
        ((0, 0.5, 1), 3.0),
        ((1, 1.2, 1), "empty"),
        ((2, 0.3, 0), 1.0),
        ((2, 0, 1), "stationary"),
    ],
)
def test_moments_agree_with_the_kernels(rates, start):
    rng = np.random.default_rng(0)
    paths = (hm.simulate(2, *rates, start=start, rng=rng) for _ in range(30_000))
    counts = np.array([(events.searchsorted(0.5), len(events)) for events in paths], float)
    for columns in [0], [1], [0, 0], [0, 1], [0, 1, 1]:
        sample = counts[:, columns].prod(axis=1)
        exact = hm.joint_moment(np.array([0.5, 2])[columns], *rates, start=start)
        assert abs(sample.mean() - exact) < 4 * stats.sem(sample)


def test_the_compensator_turns_a_path_into_a_poisson_process():
    nu, a, b = 0.5, 1.6, 2
    events = hm.simulate(2e4, nu, a, b, rng=1)
    excess, masses = 0.0, []
    for wait in np.diff(events, prepend=0):
        masses.append(nu * wait - excess * np.expm1(-b * wait) / b)
        excess = excess * np.exp(-b * wait) + a
    assert events[0] > 0
    assert events[-1] <= 2e4
    assert stats.kstest(masses, "expon").pvalue > 0.01


def test_seeding():
    rng = np.random.default_rng(5)
    first, second = (hm.simulate(50, 1, 0.5, 1, rng=rng).tolist() for _ in range(2))
    assert first == hm.simulate(50, 1, 0.5, 1, rng=5).tolist() != second


def test_paths_without_events():
    assert hm.simulate(0, 1, 0.5, 1).shape == (0,)
    assert hm.simulate(1e300, 0, 0.5, 1).shape == (0,)
    assert hm.simulate(1e300, 1e300, 1, 0, start=0).shape == (0,)


def test_the_event_limit():
    with pytest.raises(RuntimeError, match=r"max_events=1000 .* explosive"):
        hm.simulate(1e3, 1, 2, 1, max_events=1000)
    with pytest.raises(RuntimeError, match=r"stationary start .* max_events"):
        hm.simulate(1, 1, 1 - 1e-15, 1, start="stationary")
    count = len(hm.simulate(100, 1, 0.5, 1, rng=0))
    assert len(hm.simulate(100, 1, 0.5, 1, rng=0, max_events=count)) == count


@pytest.mark.parametrize("call", ["1e9, 1, 2, 1", "1, 1, 1 - 1e-12, 1, start='stationary'"])
def test_ctrl_c(call, python):
    """An alarm sends it: drawing a stationary start holds the GIL, so no thread could."""
    code = (
        "import hawkes_moments as hm, signal\n"
        "simulate = hm.simulate\n"
        "signal.signal(signal.SIGALRM, signal.default_int_handler)\n"
        "signal.setitimer(signal.ITIMER_REAL, 0.1)\n"
        f"simulate({call}, max_events=10**14)"
    )
    assert "KeyboardInterrupt" in python(code, status=-signal.SIGINT)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"t": -1}, "t must"),
        ({"nu": np.nan}, "nu must be a single number"),
        ({"a": [1, 2]}, "a must be a single number"),
        ({"b": np.inf}, "b must be finite"),
        ({"start": -1}, "start must"),
        ({"start": "full"}, "start must"),
        ({"start": "stationary", "a": 1}, "no stationary process"),
        ({"max_events": -1}, "max_events must"),
        ({"rng": -1}, "rng must"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        hm.simulate(**{"t": 1, "nu": 1, "a": 0.5, "b": 1} | changes)


def test_the_paper_s_figures(tmp_path, run, monkeypatch):
    run(sys.executable, ROOT / "examples/paper_figures.py", "--paths=500", "--directory=.")
    assert {path.name for path in tmp_path.glob("*.png")} == {
        "sample_path.png",
        "joint_moments.png",
    }
    monkeypatch.syspath_prepend(ROOT / "examples")
    import paper_figures

    means, errors = paper_figures.monte_carlo(40_000, np.random.default_rng(0))
    assert np.all(abs(means - paper_figures.exact_moments(paper_figures.GRID)) < 4 * errors)
