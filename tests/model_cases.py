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


def random_line(rng, order, types=None, terms=None):
    """Draw a small model and factors that dwell on zeros, ties, long lags and signs."""
    d, m = types or rng.integers(1, 4), terms or rng.integers(1, 3)
    d, m = (min(d, 2), 1) if order > 3 and not types else (d, m if d < 3 else 1)
    b = 10 ** rng.uniform(-0.5, 0.5, (d, 1, m))
    start = rng.choice(["empty", "stationary", "given"])
    ratio = rng.choice([0.3, 0.9, 0.999] if start == "stationary" else [0.5, 1, 1.5])
    means = rng.uniform(0.5, 2, (d, 1)) if rng.random() < 0.4 else None
    children = rng.random((d, d, m)) * (rng.random((d, d, m)) < 0.75)
    matrix = children.sum(axis=2) * (1 if means is None else means.T)
    children *= ratio / (abs(np.linalg.eigvals(matrix)).max() or 1)
    edges = np.sort(rng.uniform(0, 6, rng.choice([0, 0, 2])))
    line = {
        "a": (children * b).tolist(),
        "b": b.tolist(),
        "kind": rng.choice(["cumulant", "moment"]),
    }
    line["nu"] = rng.uniform(0.1, 2, (*[3][: len(edges)], d)).tolist()
    line["start"] = rng.random((d, d, m)).tolist() if start == "given" else str(start)
    line |= {"edges": edges.tolist()} if edges.size else {}
    line |= {} if means is None else {"marks": np.cumprod(means * range(1, 7), axis=1).tolist()}
    times = [0, 10 ** rng.uniform(-9, 0), *rng.uniform(0, 6, 3), rng.uniform(6, 60 / order)]

    def term():
        begin, end = sorted(rng.choice(times, 2, replace=False).tolist())
        shared = {"type": int(rng.integers(d)), "weight": rng.choice([1, 1, -0.7]).item()}
        window = {"decay": rng.choice([0, 0, 3.0]).item(), "marked": bool(rng.integers(2))}
        return shared | (
            {"t": end} if rng.random() < 0.3 else {"begin": begin, "end": end} | window
        )

    pool = [[term() for _ in range(1 + (order < 4 and rng.random() < 0.3))] for _ in range(order)]
    return line | {"factors": [pool[rng.integers(order)] for _ in range(order)]}
