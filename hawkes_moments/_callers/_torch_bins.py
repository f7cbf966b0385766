"""Call a model's cumulants of bins from PyTorch."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input._numbers import Array
from .._models._parameters import Gradient, Parameters
from .._models._statistics import _stationary
from .._models._statistics._jacobian import as_gradient
from ._tensors import torch
from ._torch_model import Statistic, apply


@dataclass
class _OfBins(Statistic):
    """It keeps the chain, which the backward pass runs in reverse."""

    takes_weights = True

    def _query(self, *arrays: Array) -> tuple[Parameters, _stationary.BinQuery]:
        p, given = self.read(*arrays)
        return p, _stationary.read_bins(p, given["bins"], given["width"])

    def value(self, *arrays: Array) -> Any:
        p, query = self._query(*arrays)
        if not self.keeps or len(query.bins) > _stationary.LARGEST_CHUNK:
            return _stationary.evaluate_bins(p, query)
        chain = _stationary.open_chain(p, query.bins, query.width, True)
        self.kept = p, chain, query.bins.shape[1]
        return chain.value.reshape(query.shape)

    def gradient(self, *arrays: Array) -> Gradient:
        weights = np.array(arrays[-1], np.float64, order="C")
        if self.kept is None:
            p, query = self._query(*arrays[:-1])
            found: Gradient = _stationary.evaluate_bins(p, query, True, weights)[1]
            return found
        p, chain, order = self.kept
        return as_gradient(p, _stationary.pull_jacobian(p, chain, order, weights), ())


@torch.compiler.disable
def evaluate_bins(rates: tuple[Any, ...], bins: Any, width: Any, options: dict[str, Any]) -> Any:
    """Evaluate a model's cumulants of bins. `torch.compile` breaks its graph around this call."""
    return apply(_OfBins({"bins": bins, "width": width, **options}), rates)
