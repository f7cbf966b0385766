"""A result's baseline in each bin: of the fitted counts, and of counts that run on."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array
from .._shared._baseline import Baseline, Layout
from .._shared._report import plain
from ._covariates import Covariates, check_known, check_times, held, read_later


class Arrangement(NamedTuple):
    """How counts came: each series' length, and whether they were an array's axis or a frame."""

    lengths: list[int]
    has_series: bool
    has_types: bool
    time_first: bool

    def put(self, series: list[Array]) -> Any:
        """Arrange each series' values, by bin and type, in the same way."""
        if self.time_first:
            shaped = series
        else:
            shaped = [own.T if self.has_types else own[:, 0] for own in series]
        if not self.has_series:
            return shaped[0]
        return np.array(shaped) if len(set(self.lengths)) == 1 else shaped


def fingerprint(counts: Array) -> int:
    """Return a checksum of one series by type and bin, with 0 for a bin that is missing."""
    return zlib.crc32(np.ascontiguousarray(counts, "<i8").tobytes())


@dataclass(frozen=True)
class BinnedBaseline:
    """A baseline over its mean, with the fitted covariates.

    If each series has its own level, ``fingerprints`` tell which of them some counts continue.
    """

    baseline: Baseline
    arrangement: Arrangement
    covariates: Covariates | None = None
    fingerprints: tuple[int, ...] = ()

    def of_series(self, number: int) -> Array:
        """Return a fitted series' baseline, by bin and type."""
        bins, rows = self.arrangement.lengths[number], None
        if self.covariates:
            rows = self.covariates.values[number % len(self.covariates.values), :bins]
        return self.baseline.at(number, np.arange(bins), rows)

    def _series_of(self, counts: Array) -> int:
        if not self.fingerprints:
            return 0
        known = np.where(np.isnan(counts).any(axis=1), 0, counts.T)
        lengths = self.arrangement.lengths
        own = {length: fingerprint(known[:, :length]) for length in set(lengths)}
        for number in np.argsort(lengths, kind="stable")[::-1]:
            if own[lengths[number]] == self.fingerprints[number]:
                return int(number)
        raise ValueError(
            "counts must begin with the whole of one of the fitted series, as trend gave each of "
            "them a baseline of its own"
        )

    def _rows(self, given: Any, labelled: Any, counts: Array, steps: int) -> Array | None:
        """Return the covariates of some counts and of the steps after them."""
        if not self.covariates:
            if given is not None:
                raise ValueError("covariates must be None, as the fit had none")
            return None
        bins, fitted = len(counts), self.covariates.values
        is_known = len(fitted) == 1 and bins <= fitted.shape[1]
        rows = fitted[0, :0] if given is None else read_later(given, self.covariates)
        if len(rows) == bins + steps:
            check_times(labelled, given)
        elif is_known and len(rows) == steps:
            rows = np.vstack([fitted[0, :bins], rows])
        else:
            ahead = f", then the future rows of the {steps:,} steps" if steps else ""
            alone = ", or those future rows alone" if steps and is_known else ""
            raise ValueError(
                f"covariates must have a row for each of the {bins:,} bins of counts{ahead}"
                f"{alone}; got {'none' if given is None else f'{len(rows):,} rows'}"
            )
        needed = np.append(~np.isnan(counts).all(axis=1), np.ones(steps, bool))
        check_known(rows, needed, "an observed or a future bin")
        return held(rows)

    def along(self, counts: Array, steps: int, covariates: Any, labelled: Any) -> Array:
        """Return the baseline of counts by bin and type, and of some steps after them.

        ``labelled`` is the counts as the user gave them.
        """
        rows = self._rows(covariates, labelled, counts, steps)
        rates = self.baseline.at(self._series_of(counts), np.arange(len(counts) + steps), rows)
        if not np.isfinite(rates).all():
            raise ValueError(
                "covariates lie so far from the fitted ones that the baseline overflows"
            )
        return rates

    def stored(self) -> dict[str, Any]:
        """Return plain data for `restored`."""
        covariates = None if self.covariates is None else list(map(plain, self.covariates))
        return {
            "baseline": self.baseline.stored(),
            "arrangement": list(self.arrangement),
            "covariates": covariates,
            "fingerprints": self.fingerprints,
        }

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> BinnedBaseline:
        """Read a pickle's data."""
        covariates = stored["covariates"]
        return cls(
            Baseline.restored(stored["baseline"]),
            Arrangement(*stored["arrangement"]),
            None if covariates is None else Covariates(np.array(covariates[0]), covariates[1]),
            stored["fingerprints"],
        )

    @classmethod
    def of_profile(cls, nu: Any, profile: Array | None, arrangement: Arrangement) -> BinnedBaseline:
        """Return a constant baseline, or release 0.2's cycle without its negative values."""
        means, spans = np.atleast_1d(nu), np.zeros((1, 2))
        if profile is None:
            return cls(Baseline(Layout(spans), np.zeros((1, len(means)))), arrangement)
        cycle = np.where(np.isnan(profile), nu, profile).reshape(-1, len(means)) / means
        cycle = np.maximum(cycle, 0)
        with np.errstate(divide="ignore"):
            values = np.log([np.ones(len(means)), *(cycle / cycle.mean(axis=0))])
        return cls(Baseline(Layout(spans, phases=len(cycle)), values), arrangement)
