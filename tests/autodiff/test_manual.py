"""The manual's examples, against differences."""

import doctest
import re

import numpy as np
import pytest
from cases import ROOT
from scipy import stats

import hawkes_moments as hm
from hawkes_moments import jax_api, torch_api

PAGE = (ROOT / "docs/autodiff.md").read_text()
JAX, TORCH, MARKS = re.findall(r"```python\n(.*?)```", PAGE, re.S)


@pytest.mark.parametrize("module", [jax_api, torch_api])
def test_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed


def test_the_jax_example():
    exec(JAX, names := {})
    ends = hm.cumulant(2, 2, 1, [0.5 - 1e-6, 0.5 + 1e-6], 1)
    np.testing.assert_allclose(names["slope"], np.diff(ends)[0] / 2e-6, 1e-8)


def test_the_example_with_marks():
    exec(MARKS, names := {})
    laws = (stats.gamma(1 / variance, scale=variance) for variance in (1.9, 2.1))
    ends = [hm.bin_cumulant([0, 0, 0], 1, 1, 0.5, 1, marks=law) for law in laws]
    np.testing.assert_allclose(names["slope"], np.diff(ends)[0] / 0.2, 1e-8)  # it is quadratic


def test_the_torch_example():
    exec(TORCH, names := {})
    models = (hm.Model([0.5, 0.2], [[0.6, 0.8 + x], [0.3, 0.6]], 2) for x in (-1e-6, 1e-6))
    ends = [model.cumulant(hm.Count(0, 1, 0), hm.Count(0, 1, 1)) for model in models]
    np.testing.assert_allclose(names["slope"][0, 1], np.diff(ends)[0] / 2e-6, 1e-6)
