"""Statistics of general models, as the lines of `model-reference.jsonl` describe them."""

import json

import numpy as np
from cases import ROOT

import hawkes_moments as hm


def reference_lines():
    """Read statistics that were computed in closed form at 900 digits."""
    with (ROOT / "tests/data/model-reference.jsonl").open() as file:
        return list(map(json.loads, file))


def model_of(line, **changes):
    names = "nu", "a", "b", "marks", "edges", "inhibition"
    return hm.Model(**{name: line[name] for name in names if name in line} | changes)


def factors_of(line):
    def term(weight=1, **given):
        return weight * (hm.Intensity if "t" in given else hm.Count)(**given)

    return [sum(term(**each) for each in factor) for factor in line["factors"]]


def evaluate(line, **options):
    return getattr(model_of(line), line["kind"])(*factors_of(line), start=line["start"], **options)


def errors(line, value, gradient=None):
    """Return the errors of a value and of its worst derivative, each on its scale."""
    worst, scale = 0, line["scale"] or 1e-300
    for name in line.get("gradient", ()) if gradient else ():
        expected = np.array(line["gradient"][name])
        b = np.broadcast_to(line["b"], np.shape(line["a"])) if name == "a" else np.array(line["b"])
        size = np.max(line["nu"]) if name == "nu" else b
        assert np.shape(getattr(gradient, name)) == expected.shape
        relative = abs(getattr(gradient, name) - expected) / (abs(expected) + scale / size)
        worst = np.max([worst, relative.max()])
    return abs(value - line["value"]) / scale, worst
