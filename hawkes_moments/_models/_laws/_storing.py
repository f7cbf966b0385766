"""Arrays and parameters as plain data, for pickles that outlast NumPy's internals and ours.

Stored forms keep their meaning for ever. tests/data has a sample of each.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._input._numbers import Array, frozen
from .._marks import Law
from .._parameters import Parameters

Stored = dict[str, Any]


def stored_array(array: Array) -> Stored:
    """Return an array's shape and values, in Python's own types."""
    return {"shape": np.shape(array), "values": np.ravel(array).tolist()}


def restored_array(stored: Stored) -> Array:
    """Undo `stored_array`. The result holds floats, and is read-only."""
    return frozen(np.reshape(stored["values"], stored["shape"]))


def stored_parameters(p: Parameters) -> Stored:
    """Return a model's parameters, without what was computed from them."""
    return {
        "nu": stored_array(p.nu),
        "a": stored_array(p.a),
        "b": stored_array(p.b),
        "edges": stored_array(p.edges),
        "marks": None if p.laws is None else [law.stored() for law in p.laws],
        "inhibition": bool(p.inhibition),
    }


def restored_parameters(stored: Stored) -> Parameters:
    """Undo `stored_parameters`."""
    nu, a, b, edges = (restored_array(stored[name]) for name in ("nu", "a", "b", "edges"))
    marks = stored["marks"]
    laws = None if marks is None else tuple(Law(Law.restored(law)) for law in marks)
    return Parameters(nu, a, b, edges, laws, stored["inhibition"])
