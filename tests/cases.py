"""Points at which to check the kernels, and how to judge the answers."""

import csv
import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
FUNCTIONS = [
    f"{f}_{kind}" for f in ("joint", "intensity", "bin") for kind in ("cumulant", "moment")
]


@dataclass
class Case:
    function: str
    points: list
    rates: tuple
    options: dict = field(default_factory=dict)
    value: float = np.nan
    gradient: np.ndarray | None = None

    @property
    def start(self):
        return self.options["start"]

    @property
    def keywords(self):
        return {name: x for name, x in self.options.items() if name != "width"}

    def arguments(self, copies=None):
        """Return the positional arguments, for a scalar call or for a batch of copies."""
        points = self.points if copies is None else np.tile(self.points, (copies, 1))
        width = [self.options["width"]] if "width" in self.options else []
        return (points, *width, *self.rates)

    def check(self, value, gradient=None, tolerance=None):
        nu, a, b = self.rates
        marks = self.options.get("marks", [])
        mean = marks[0] if marks else 1
        if tolerance is None:
            strict = self.function.startswith("joint") and self.start == "empty" and a * mean <= b
            tolerance = 1e-13 if strict else 1e-12
        if 1e-250 <= self.value <= 1e250:
            assert np.all(abs(value - self.value) <= tolerance * self.value), (self, value)
        elif self.value > 1:
            assert np.all(value > 0.99e250), (self, value)
            assert np.all(value == np.inf) or self.value < np.inf, (self, value)
        else:
            assert np.all((value >= 0) & (value < 1.01e-250)), (self, value)
        if gradient is not None and self.gradient is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                scale = abs(self.gradient) + self.value / np.array([nu, b / mean, b, *marks])
                close = abs(gradient - self.gradient) <= 1e-11 * scale
            assert np.all(close | (gradient == self.gradient)), (self, gradient)


def reference_cases():
    """Read the values and gradients that the forward equation gave to 20 digits."""
    with (ROOT / "tests/data/reference-values.csv").open() as file:
        for row in csv.DictReader(file):
            named = row["start"] in ("empty", "stationary")
            options = {"start": row["start"] if named else float(row["start"])}
            if row["width"]:
                options["width"] = float(row["width"])
            yield Case(
                row["function"],
                [float(x) for x in row["points"].split()],
                tuple(float(row[name]) for name in ("nu", "a", "b")),
                options,
                float(row["value"]),
                np.array([float(row[f"d_{name}"]) for name in ("nu", "a", "b")]),
            )


def marked_cases():
    """Read the cases with marks that `tests/marked_reference.py` solved."""
    with (ROOT / "tests/data/marked-reference.jsonl").open() as file:
        return [
            Case(**line | {"gradient": line["gradient"] and np.array(line["gradient"])})
            for line in map(json.loads, file)
        ]


def solved(function, points, rates, gradient=False, **options):
    """Make a case from the mpmath reference."""
    import forward_equation

    options.setdefault("start", "empty")
    case = Case(function, [float(x) for x in points], tuple(map(float, rates)), options)
    case.value = float(forward_equation.value(function, points, *rates, **options))
    if gradient and 1e-250 <= case.value <= 1e250:
        case.gradient = forward_equation.gradient(function, case.points, *rates, **options)
    return case


def random_moments(rng, order):
    """Draw the moments of a lognormal, a gamma or a two-point law, on any scale."""
    k = np.arange(1, order + 1)
    shape, chance = 10 ** rng.uniform(-2, 1), 10 ** rng.uniform(-3, 0)
    laws = [
        np.exp(k * (k - 1) / 2 * rng.uniform(0, 2) ** 2),
        np.cumprod((shape + k - 1) / shape),
        chance ** (1.0 - k),
    ]
    return (laws[rng.integers(3)] * (10 ** rng.uniform(-3, 3)) ** k).tolist()


def random_case(rng, function, order, gradient=False, marked=False):
    """Draw a case that dwells on a near b, on ties and on the seams between branches.

    The generator puts every seam at a multiple of 1/8 in ``x = (b - a) s``.
    """
    b = 10 ** rng.uniform(-3, 3)
    tiny = 10 ** rng.uniform(-14, -1)
    ratios = [0, tiny, rng.random(), 1 - tiny, 1, 1 + tiny, rng.uniform(1, 3)]
    a = rng.choice([*(b * ratio for ratio in ratios), np.nextafter(b, 0), np.nextafter(b, np.inf)])
    longest = 1e12 / b / order if a <= b else min(1e12 / b, 30 / (a - b)) / order

    def interval():
        seam = (
            rng.integers(1, 8 * order) / 8 / (abs(b - a) or b) * (1 + rng.choice([-1e-15, 1e-15]))
        )
        decaying = not function.startswith("joint") and a < b
        return min(
            rng.choice([seam, seam, 10 ** rng.uniform(-9, 12) / b, 10 ** rng.uniform(-2, 1) / b]),
            min(longest, 40 / (b - a)) if decaying else longest,
        )

    nu = b * 10 ** rng.uniform(-3, 3)
    starts = ["empty", "empty", 0.0, nu * 10 ** rng.uniform(-3, 3)] + ["stationary"] * 2 * int(
        a < b
    )
    options = {"start": starts[rng.integers(len(starts))]}
    if function.startswith("bin"):
        options["width"] = interval() / (1 if a <= b else 3)
        points = np.cumsum(rng.choice([0, 0, 1, 1, 2, 3], order))
    else:
        points = np.cumsum([interval() * (i == 0 or rng.random() < 0.8) for i in range(order)])
    if marked:  # so far, a has been the mean jump
        options["marks"] = random_moments(rng, order)
        a /= options["marks"][0]
        if options["start"] == "stationary" and a * options["marks"][0] >= b:
            options["start"] = "empty"
    return solved(function, rng.permutation(points), (nu, a, b), gradient, **options)
