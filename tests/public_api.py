"""Describe the public API. Run this at a release, and store what it prints in `tests/data`."""

import dataclasses
import inspect
import json
from importlib import import_module

from hawkes_generator._cli import _parser

MODULES = "hawkes_moments", "hawkes_moments.numba_api", "hawkes_generator"


def parameters(function):
    signature = inspect.signature(getattr(function, "py_func", function))
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in signature.parameters.values()
        if not p.name.startswith("_")
    ]


def members(name, value):
    if not inspect.isclass(value):
        yield name, parameters(value) if callable(value) else []
        return
    yield name, [] if issubclass(value, BaseException) else parameters(value)
    for field in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
        if not field.name.startswith("_"):
            yield f"{name}.{field.name}", []
    for key, member in vars(value).items():
        if not key.startswith("_"):
            yield from members(f"{name}.{key}", member)


def flags(parser, command):
    for action in parser._actions:
        for flag in action.option_strings:
            yield f"{command} {flag}", []
        for choice in action.choices or ():
            yield " ".join([command, *action.option_strings, choice]), []
            if isinstance(action.choices, dict):
                yield from flags(action.choices[choice], f"{command} {choice}")


def describe():
    """Return the parameters of each name, and each flag and choice of the command."""
    found = dict(flags(_parser(), "hawkes-generate"))
    for module in map(import_module, MODULES):
        names = dir(module) if module.__name__ == "hawkes_moments" else module.__all__
        for name in names:
            value = getattr(module, name)
            if name[0] != "_" and name != "annotations" and not inspect.ismodule(value):
                found.update(members(f"{module.__name__}.{name}", value))
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in describe().items())
    print("{\n" + ",\n".join(lines) + "\n}")
