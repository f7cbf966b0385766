"""What the stored samples give. Run under a release, it records that release's numbers.

python tests/stored_numbers.py tests/data/released-0.4
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np

import hawkes_moments as hm

DATA = Path(__file__).with_name("data")


def of_model(model):
    count = hm.Count(1, 4, 0)
    return {
        "parameters": np.concatenate([np.ravel(x) for x in (model.nu, model.a, model.b)]),
        "branching matrix": model.branching_matrix,
        "variance": model.cumulant(count, count),
    }


def of_moment_fit(result):
    return {
        "estimates": [result.nu, result.a, result.b, result.branching_ratio],
        "errors": result.stderr,
        "covariance": result.robust_cov,
        "intervals": result.conf_int(),
    }


def of_general_fit(result):
    numbers = of_model(result.model) | {
        "errors": result.stderr.branching_matrix,
        "intervals": result.conf_int().branching_matrix,
        "interval of the ratio": result.conf_int().branching_ratio,
        "p-value": result.pvalue,
    }
    if isinstance(result, hm.ModelFit):
        return numbers | {"mean baseline": np.mean(result.baseline)}
    return numbers | {"AIC": result.aic}


def of_sample(sample):
    """Return the numbers of a model or a fit, or of all those in a collection."""
    if isinstance(sample, dict | list | tuple):
        members = sample.items() if isinstance(sample, dict) else enumerate(sample)
        return {f"{key}: {name}": x for key, one in members for name, x in of_sample(one).items()}
    if isinstance(sample, hm.Model):
        return of_model(sample)
    if isinstance(sample, hm.FitResult):
        return of_moment_fit(sample)
    if isinstance(sample, hm.ModelFit | hm.EventFit):
        return of_general_fit(sample)
    return {}


def numbers_of(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hm.FitWarning)
        numbers = of_sample(pickle.loads((DATA / name).read_bytes()))
    return {key: np.ravel(np.asarray(x, float)).tolist() for key, x in numbers.items()}


def release_of(name):
    """Read the numbers at the end of a name such as ``model-fit-0.3``."""
    return [int(number) for number in name.rpartition("-")[2].split(".")]


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    lines = []
    for sample in sorted(DATA.glob("*.pickle")):
        is_old_enough = release_of(sample.stem) <= release_of(folder.name)
        if is_old_enough and (numbers := numbers_of(sample.name)):
            lines.append(f"{json.dumps(sample.name)}: {json.dumps(numbers)}")
    (folder / "numbers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
