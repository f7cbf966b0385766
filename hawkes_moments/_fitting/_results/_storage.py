"""The parts of a result as plain data for a pickle, and back from that of any release.

A pickle names no private class, so that it outlasts any move of the code. It holds no NumPy array
either, since NumPy 1 cannot read all that NumPy 2 pickles. The keys here are stored: keep them.
"""

from __future__ import annotations

import zlib
from dataclasses import asdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array
from .._baselines._baseline import Baseline
from .._baselines._layout import Layout
from .._data._counts import Arrangement, Counts
from .._data._covariates import Covariates
from .._data._dating import Dating
from .._data._sequences import EventSequence
from .._data._timeline import Timeline
from ._ahead._draws import Uncertainty

_ADDED_TO_MODEL_FIT = (
    "coefficients",
    "coefficient_errors",
    "dispersion",
    "dispersion_errors",
    "log_likelihood",
    "aic",
    "bic",
    "_start_variance",
)
"""The keys that are `None` for a release that lacked them."""


class CountsRecord(NamedTuple):
    """What a result stores of its counts. Results of releases before 0.4 have no ``counts``."""

    baseline: Baseline
    """In each bin, over its mean ``nu``."""

    arrangement: Arrangement
    covariates: Covariates | None = None
    counts: Counts | None = None

    fingerprints: tuple[int, ...] = ()
    """If each series has its own level, these tell which of them some later counts continue."""


def plain(value: Any) -> Any:
    """Return an array in Python's own types, and anything else as it is."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def as_array(stored: Any) -> Any:
    """Return an array or a NumPy number from `plain` data, and `None` as it is."""
    return None if stored is None else np.array(stored)[()]


def pack(array: Array) -> list[Any]:
    """Return a large array as its type, its shape and its compressed bytes."""
    return [array.dtype.str, array.shape, zlib.compress(array.tobytes(), 1)]


def unpack(stored: list[Any]) -> Array:
    """Undo `pack`."""
    dtype, shape, data = stored
    return np.frombuffer(zlib.decompress(data), dtype).reshape(shape).copy()


def store_baseline(baseline: Baseline) -> dict[str, Any]:
    """Return plain data for `restore_baseline`."""
    layout = {name: plain(value) for name, value in vars(baseline.layout).items()}
    layout["step"] = layout.pop("phase_length")
    return {"layout": layout, "values": plain(baseline.coefficients)}


def restore_baseline(stored: dict[str, Any]) -> Baseline:
    """Undo `store_baseline`."""
    layout = stored["layout"] | {"spans": np.array(stored["layout"]["spans"])}
    layout["phase_length"] = layout.pop("step")
    return Baseline(Layout(**layout), np.array(stored["values"]))


def store_timeline(timeline: Timeline | None) -> list[Any] | None:
    """Return plain data for `restore_timeline`."""
    if timeline is None:
        return None
    return [pack(timeline.ticks), timeline.form, timeline.name, timeline.zone, timeline.frequency]


def restore_timeline(stored: list[Any] | None) -> Timeline | None:
    """Undo `store_timeline`."""
    return None if stored is None else Timeline(unpack(stored[0]), *stored[1:])


def store_record(record: CountsRecord) -> dict[str, Any]:
    """Return plain data for `restore_record`."""
    arrangement, covariates, counts = record.arrangement, record.covariates, record.counts
    return {
        "baseline": store_baseline(record.baseline),
        "arrangement": [
            arrangement.lengths,
            arrangement.has_series,
            arrangement.has_types,
            arrangement.is_time_first,
        ],
        "first_bins": arrangement.first_bins,
        "timelines": list(map(store_timeline, arrangement.timelines)),
        "covariates": covariates and [plain(covariates.values), covariates.names],
        "counts": counts and [pack(counts.values), pack(counts.observed), counts.names],
        "fingerprints": record.fingerprints,
    }


def restore_record(stored: dict[str, Any]) -> CountsRecord:
    """Undo `store_record`."""
    lengths, has_series, has_types, is_time_first = stored["arrangement"]
    timelines = list(map(restore_timeline, stored["timelines"]))
    arrangement = Arrangement(
        lengths, has_series, has_types, is_time_first, stored["first_bins"], timelines
    )
    covariates = counts = None
    if stored["covariates"]:
        values, names = stored["covariates"]
        covariates = Covariates(np.array(values), names)
    if stored["counts"]:
        values, observed, names = stored["counts"]
        counts = Counts(unpack(values), unpack(observed), names, arrangement)
    baseline = restore_baseline(stored["baseline"])
    return CountsRecord(baseline, arrangement, covariates, counts, stored["fingerprints"])


def _baseline_of_profile(nu: Any, profile: Array | None) -> Baseline:
    """Return a baseline over its mean, from a cycle that may have negative values and gaps."""
    types = np.size(nu)
    if profile is None:
        return Baseline.of_ones(types)
    cycle = np.maximum(np.where(np.isnan(profile), nu, profile).reshape(-1, types) / nu, 0)
    with np.errstate(divide="ignore"):
        coefficients = np.log([np.ones(types), *(cycle / cycle.mean(axis=0))])
    return Baseline(Layout(np.zeros((1, 2)), phases=len(cycle)), coefficients)


def upgrade_model_fit(stored: dict[str, Any]) -> dict[str, Any]:
    """Bring a `ModelFit` of any release into today's form."""
    state: dict[str, Any] = dict.fromkeys(_ADDED_TO_MODEL_FIT) | stored
    if (
        "_baseline" not in state
    ):  # 0.2 kept a profile alone, and is taken as one series without gaps
        baseline = _baseline_of_profile(state["model"].nu, as_array(state["profile"]))
        state["_baseline"] = {
            "baseline": store_baseline(baseline),
            "arrangement": [[state["bins"]], False, state["names"] is not None, False],
            "covariates": None,
            "fingerprints": (),
        }
    if "counts" not in state["_baseline"]:  # 0.3 kept neither the counts nor their dates
        series = len(state["_baseline"]["arrangement"][0])
        undated = {"counts": None, "first_bins": [0] * series, "timelines": [None] * series}
        state["_baseline"] = state["_baseline"] | undated
    if "_kernel_errors" not in state:
        scales, variances, covariances, *later = state["_checks"]
        # 0.2 had every lag from 0. 0.3 added the lags, and the kernel's errors per bin.
        lags, (ages, errors) = later or (range(len(covariances[0])), ([], []))
        state["_checks"] = scales, variances, covariances, lags
        state["_kernel_errors"] = np.array(ages) * state["width"], np.array(errors) / state["width"]
    return state


def store_sequence(sequence: EventSequence) -> list[Any]:
    """Return plain data for `restore_sequence`."""
    arrays = sequence.times, sequence.types, sequence.marks, sequence.begin, sequence.end
    return [*map(plain, arrays), bool(sequence.has_ancestor)]


def restore_sequence(stored: list[Any]) -> EventSequence:
    """Undo `store_sequence`. Release 0.3 knew no ancestors."""
    times, types, marks, begin, end, *has_ancestor = stored
    types, begin, end = np.array(types, np.intp), np.array(begin), np.array(end)
    return EventSequence(np.array(times), types, as_array(marks), begin, end, *has_ancestor)


def store_uncertainty(uncertainty: Uncertainty | None) -> list[Any] | None:
    """Return plain data for `restore_uncertainty`."""
    if uncertainty is None:
        return None
    values = {name: plain(value) for name, value in uncertainty.values.items()}
    return [values, pack(uncertainty.covariance), float(uncertainty.span)]


def restore_uncertainty(stored: list[Any] | None) -> Uncertainty | None:
    """Undo `store_uncertainty`. Releases before 0.4 kept none."""
    if stored is None:
        return None
    values, covariance, span = stored
    return Uncertainty({name: np.array(x) for name, x in values.items()}, unpack(covariance), span)


def store_dating(dating: Dating | None) -> dict[str, Any] | None:
    """Return plain data for `restore_dating`."""
    if dating is None:
        return None
    return asdict(dating) | {"origin": str(dating.origin), "unit": str(dating.unit)}


def restore_dating(stored: dict[str, Any] | None) -> Dating | None:
    """Undo `store_dating`."""
    if stored is None:
        return None
    fractions: dict[str, Any] = {name: Fraction(stored[name]) for name in ("origin", "unit")}
    return Dating(**stored | fractions)
