"""The panels that show a fitted model: its kernels, and a baseline that varies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._extras import require
from ..._input._numbers import Array
from ..._models import Model
from ..._models._figures import add_legend, as_typed
from .._estimators._estimate import Estimate, delta_errors
from ._estimates import logarithmic_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_CURVES = 8

_MOST_NUMBERED_TYPES = 6
_AGES = 80
_COMPLEX_STEP = 1e-30
_MOSAICS = {3: "ABC", 4: "AB;CD", 5: "ABC;DEE", 6: "ABC;DEF"}
_FIGURE_SIZES = {3: (14, 4.2), 4: (11, 8), 5: (14, 8), 6: (14, 8)}


class KernelErrors(NamedTuple):
    """Ages that span the kernels, and the standard errors there if there is only one kernel."""

    ages: Array
    errors: Array


class Steps(NamedTuple):
    """A baseline by step and type, and the times of the steps' edges."""

    rates: Array
    edges: Array


def _ages_spanning(decays: Array) -> Array:
    return np.geomspace(0.05 / decays.max(), 4 / decays.min(), _AGES)


def _only_kernel(values: Mapping[str, Array], ages: Array) -> Array:
    if "p" in values:
        return np.asarray(values["jump"][0, 0] * (1 + ages / values["c"]) ** -values["p"])
    return np.asarray(values["a"][0, 0] @ np.exp(-np.outer(values["b"], ages)))


def kernel_errors(estimate: Estimate, span: float) -> KernelErrors:
    """Return the kernel's errors by the delta method. A power law is drawn over the data's span."""
    values = estimate.values
    if "p" in values:
        ages = np.geomspace(values["c"] / 20, max(span, float(values["c"])), _AGES)
    else:
        ages = _ages_spanning(values["b"])
    if len(values["nu"]) > 1 or not estimate.terms:
        return KernelErrors(ages, np.empty(0))
    # A complex step along each coordinate gives the kernel's derivative in it.
    jacobian = np.empty((len(estimate.covariance), _AGES))
    for coordinate in range(len(jacobian)):
        stepped = {
            name: values[name] + 1j * _COMPLEX_STEP * derivatives[coordinate]
            for name, derivatives in estimate.jacobians.items()
        }
        jacobian[coordinate] = _only_kernel(stepped, ages).imag / _COMPLEX_STEP
    return KernelErrors(ages, delta_errors(jacobian, estimate.covariance))


def new_figure(panels: int) -> tuple[Figure, list[Axes]]:
    """Return a figure with three to six panels."""
    pyplot = require("matplotlib.pyplot", "plot")
    figure: Figure = pyplot.figure(figsize=_FIGURE_SIZES[panels], layout="constrained")
    return figure, list(figure.subplot_mosaic(_MOSAICS[panels]).values())


def largest(sizes: Array, most: int = MOST_CURVES) -> list[int]:
    """Return the places of the few largest sizes, in their own order."""
    return sorted(np.argsort(-sizes)[:most])


def plot_kernels(axes: Axes, model: Model, band: KernelErrors, names: Sequence[str]) -> None:
    """Draw the strongest kernels. One type's is in a band, which is symmetric in the logarithm."""
    p = model._parameters
    axes.set(xlabel="time since an event", ylabel="kernel")
    if not p.jumps.any():
        axes.text(0.5, 0.5, "no excitation", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    ages = band.ages if band.ages.size else _ages_spanning(p.decays)
    children = model.branching_matrix.ravel()
    pairs = [divmod(place, p.types) for place in largest(children) if children[place]]
    kernels = np.array([p.jumps[pair] @ np.exp(-np.outer(p.decays[pair], ages)) for pair in pairs])
    kernels = np.maximum(kernels, np.finfo(float).tiny)
    for (i, j), kernel in zip(pairs, kernels, strict=True):
        axes.loglog(ages, kernel, label=as_typed(f"{names[j]} -> {names[i]}"))
    axes.set_ylim(max(kernels.min(), 1e-9 * kernels.max()) / 3, 3 * kernels.max())
    if p.types > 1:
        add_legend(axes, axes.lines, fontsize="small")
    if band.errors.size:
        errors = np.minimum(band.errors, 10 * kernels[0])
        low, high = logarithmic_interval(kernels[0], errors, 0.95).T
        axes.fill_between(ages, low, high, alpha=0.25, linewidth=0)
        axes.set_ylabel("kernel, in its 95% band")


def plot_branching(axes: Axes, matrix: Array, names: Sequence[str]) -> None:
    """Draw the branching matrix."""
    has_few_types = len(names) <= _MOST_NUMBERED_TYPES
    labels = list(map(as_typed, names))
    image = axes.imshow(matrix, cmap="Blues", vmin=0)
    axes.figure.colorbar(image, label="children of an event")
    axes.set_xticks(range(len(names)), labels, rotation=0 if has_few_types else 90)
    axes.set_yticks(range(len(names)), labels)
    axes.set(xlabel="exciting type", ylabel="excited type")
    if has_few_types:
        for (i, j), children in np.ndenumerate(matrix):
            colour = "white" if children > 0.6 * matrix.max() else "black"
            axes.text(j, i, f"{children:.2f}", ha="center", va="center", color=colour)


def plot_baselines(axes: Axes, series: Sequence[Steps], types: Sequence[int], xlabel: str) -> None:
    """Draw some series' baselines, with a colour for each of some types."""
    for rates, edges in series:
        for colour, kind in enumerate(types):
            axes.stairs(np.maximum(rates[:, kind], 0), edges, baseline=None, color=f"C{colour}")
    axes.set(xlabel=xlabel, ylabel="baseline", ylim=(0, None))
