"""Sequences that each begin with an event: that event starts the clock."""

import numpy as np
import pytest

import hawkes_moments as hm

CHILDREN = hm.Model(0, 0.18, 0.2)
CASCADES = [np.append(0, CHILDREN.simulate(30, start=0.18, rng=k).times) for k in range(300)]


def test_a_cascade_s_first_event_is_not_scored():
    result = hm.fit_events(CASCADES, end=30)
    assert result.message == ""
    assert result.model.branching_ratio == pytest.approx(0.9, abs=0.05)
    assert result.events == len(result.residuals()) == sum(map(len, CASCADES)) - 300
    just_after = hm.fit_events(CASCADES, begin=1e-9, end=30)
    assert result.log_likelihood == pytest.approx(just_after.log_likelihood, abs=1e-4)


def test_cascades_may_begin_at_times_of_their_own():
    begins = np.random.default_rng(0).uniform(0, 1000, 300)
    moved = [times + begin for times, begin in zip(CASCADES, begins, strict=True)]
    result = hm.fit_events(moved, begin=begins, end=begins + 30)
    expected = hm.fit_events(CASCADES, end=30).model.branching_ratio
    assert result.model.branching_ratio == pytest.approx(expected, 1e-4)


def test_scores_and_paths_take_the_first_event_as_given():
    result = hm.fit_events(CASCADES, end=30)
    scores = [result.log_score(times, begin=0, end=30) for times in CASCADES]
    assert sum(scores) == pytest.approx(result.log_likelihood, 1e-9)
    sizes = [len(result.simulate(rng=seed).times) for seed in range(1000)]
    mean = result.model.cumulant(hm.Count(0, 30), start=result.model.a)
    assert abs(np.mean(sizes) - mean) < 4 * np.std(sizes) / np.sqrt(1000)


def test_an_event_at_the_beginning_of_only_some_sequences_is_scored():
    paths = [hm.simulate(300, 1, 0.5, 1, rng=seed) for seed in range(3)]
    paths[0] = np.append(0, paths[0])
    assert hm.fit_events(paths, end=300).events == sum(map(len, paths))
