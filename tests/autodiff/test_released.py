"""A program written against a release's `jax_api` or `torch_api` keeps working."""

import pytest
from cases import ROOT
from public_api import check_pin


@pytest.mark.parametrize("pin", sorted(ROOT.glob("tests/data/released-*/autodiff.json")))
def test_names_and_arguments(pin):
    check_pin(pin)
