"""Call a model's statistics from PyTorch."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from inspect import isfunction
from typing import Any, ClassVar

import numpy as np

from .._input._numbers import Array
from .._models._factors import Count, Factor, Intensity
from .._models._parameters import Gradient, Parameters, read_parameters
from .._models._statistics._queries import Query, read_query
from .._models._statistics._solving import evaluate, result_size
from ._derivatives import RATES, no_derivative, no_second_derivative
from ._tensors import as_tensor, to_torch, torch, wants_gradient

_MOST_KEPT = 2**24
"""Derivatives at most that a forward pass computes in case they are needed."""

_FURTHER = "marks", "start"

# Where a compiled function builds factors, Dynamo would compile each of their checks in NumPy.
for _class in Factor, Count, Intensity:
    for _name, _method in list(vars(_class).items()):
        if isfunction(_method):
            setattr(_class, _name, torch.compiler.disable(_method))


def _with_tensors(change: Callable[[Any], Any], value: Any) -> Any:
    """Replace the tensors in an argument, however deep in lists they lie."""
    if isinstance(value, list | tuple):
        return [_with_tensors(change, member) for member in value]
    return change(value) if isinstance(value, torch.Tensor) else value


def _snapshot(value: Any) -> Any:
    """Copy a constant, which the backward pass reads again. PyTorch guards its own tensors."""
    if isinstance(value, list | tuple):
        return list(map(_snapshot, value))
    is_array = hasattr(value, "__array__") or isinstance(value, Sequence)
    return deepcopy(value) if is_array and not isinstance(value, torch.Tensor) else value


@dataclass
class Statistic(ABC):
    """What is asked of a model. Its ``constants`` are the marks and so on, by name.

    If it ``keeps``, its value leaves in ``kept`` what a backward pass would compute again.
    """

    constants: dict[str, Any]
    keeps: bool = field(default=False, kw_only=True)
    kept: Any = field(default=None, kw_only=True)
    takes_weights: ClassVar[bool] = False

    def tensors(self) -> list[tuple[str, Any]]:
        """List the tensors among the constants, each after its argument's name."""
        named: list[tuple[str, Any]] = []
        for name, value in self.constants.items():
            found: list[Any] = []
            _with_tensors(found.append, value)
            named += [(name, tensor) for tensor in found]
        return named

    @property
    def moving(self) -> list[str]:
        """Name what has a derivative: the rates, and any marks or start that is a tensor."""
        further = (name for name in _FURTHER if isinstance(self.constants.get(name), torch.Tensor))
        return [*RATES, *further]

    def read(
        self, nu: Array, a: Array, b: Array, *arrays: Array
    ) -> tuple[Parameters, dict[str, Any]]:
        """Return the model and the other constants, with arrays in the tensors' places."""
        each = iter(arrays)
        given = {k: _with_tensors(lambda _: next(each), x) for k, x in self.constants.items()}
        options = (given.pop(name) for name in ("marks", "edges", "inhibition"))
        return read_parameters(nu, a, b, *options), given

    @abstractmethod
    def value(self, *arrays: Array) -> Any:
        """Evaluate at the rates, which the constants' arrays follow."""

    @abstractmethod
    def gradient(self, *arrays: Array) -> Gradient:
        """Differentiate there. If the statistic takes weights, they come last."""


@dataclass
class _OfFactors(Statistic):
    kind: str
    factors: tuple[Any, ...]

    def _query(self, *arrays: Array) -> tuple[Parameters, Query]:
        p, given = self.read(*arrays)
        return p, read_query(p, self.kind, self.factors, given["start"])

    def value(self, *arrays: Array) -> Any:
        p, query = self._query(*arrays)
        if not self.keeps or result_size(p, query, True, False) > _MOST_KEPT:
            return evaluate(p, query)
        value, self.kept = evaluate(p, query, True)
        return value

    def gradient(self, *arrays: Array) -> Gradient:
        return self.kept or evaluate(*self._query(*arrays), True)[1]  # type: ignore[no-any-return]


class _Evaluation(torch.autograd.Function):
    """Evaluate a `Statistic`. Its tensors follow the rates, so no derivative passes unseen."""

    @staticmethod
    def forward(statistic: Statistic, grad: bool, *operands: Any) -> Any:
        arrays = [x.numpy(force=True) for x in operands]
        if grad:
            gradient = statistic.gradient(*arrays)
            found = [getattr(gradient, name) for name in statistic.moving]
        else:
            found = [statistic.value(*arrays)]
        return tuple(to_torch(np.asarray(x), operands) for x in found)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, _: Any) -> None:
        ctx.statistic, ctx.grad = inputs[:2]
        ctx.save_for_backward(*inputs[2:])

    @staticmethod
    @torch.compiler.disable
    def backward(ctx: Any, *by_results: Any) -> Any:
        if ctx.grad:
            raise no_second_derivative()
        statistic, operands = ctx.statistic, ctx.saved_tensors
        names = [*RATES, *(name for name, _ in statistic.tensors())]
        for name, needed in zip(names, ctx.needs_input_grad[2:], strict=True):
            if needed and name not in statistic.moving:
                raise no_derivative(name)
        (by_value,) = by_results
        weights = [by_value] if statistic.takes_weights else []
        slopes = _Evaluation.apply(statistic, True, *operands, *weights)
        by_name = {}
        for name, slope in zip(statistic.moving, slopes, strict=True):
            if statistic.takes_weights:
                by_name[name] = slope
            elif name == "start":  # each point may have its own
                share = by_value[(..., *[None] * (slope.ndim - by_value.ndim))] * slope
                by_name[name] = share.sum_to_size(operands[names.index(name)].shape)
            else:
                by_name[name] = torch.tensordot(by_value, slope, by_value.ndim)
        return None, None, *map(by_name.get, names)

    @staticmethod
    def vmap(info: Any, axes: Any, statistic: Statistic, grad: bool, *operands: Any) -> Any:
        if not info.batch_size:
            raise ValueError("vmap of a model's statistic needs an axis that is not empty")

        def one(i: int) -> Any:
            pairs = zip(operands, axes[2:], strict=True)
            own = [x if k is None else x.select(k, i) for x, k in pairs]
            # Each value keeps its own work, so nothing that is kept is ever of another's rates.
            twin = statistic if grad else replace(statistic, keeps=wants_gradient(own))
            return _Evaluation.apply(twin, grad, *own)

        results = tuple(map(torch.stack, zip(*map(one, range(info.batch_size)), strict=True)))
        return results, (0,) * len(results)


def _as_one_tensor(name: str, value: Any) -> Any:
    """Stack the tensors and numbers in an argument, if they make an array."""
    tensors: list[Any] = []
    _with_tensors(tensors.append, value)
    try:
        return as_tensor(name, value) if tensors else value
    except (TypeError, ValueError):  # laws of several kinds or lengths, which stay constants
        return value


def apply(statistic: Statistic, rates: tuple[Any, ...]) -> Any:
    """Evaluate a statistic at some rates, as a step of PyTorch's."""
    if torch.fx.experimental.proxy_tensor.get_proxy_mode() is not None:
        raise NotImplementedError(
            "a model's statistic cannot be traced by make_fx or torch.export, which would record "
            "its value as a constant; torch.compile works"
        )
    statistic.constants = {name: _snapshot(x) for name, x in statistic.constants.items()}
    for name in statistic.constants.keys() & _FURTHER:
        statistic.constants[name] = _as_one_tensor(name, statistic.constants[name])
    operands = [*map(as_tensor, RATES, rates), *(tensor for _, tensor in statistic.tensors())]
    statistic.keeps = wants_gradient(operands)
    return _Evaluation.apply(statistic, False, *operands)[0]


@torch.compiler.disable
def evaluate_model(
    kind: str, rates: tuple[Any, ...], factors: tuple[Any, ...], start: Any, options: dict[str, Any]
) -> Any:
    """Evaluate a model's statistic. `torch.compile` breaks its graph around this call."""
    return apply(_OfFactors({"start": start, **options}, kind, factors), rates)
