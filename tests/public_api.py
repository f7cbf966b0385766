"""Describe the public API, and check it against a pin. Run this with a folder to write a pin."""

import dataclasses
import inspect
import json
import shutil
import sys
from importlib import import_module
from pathlib import Path

import hawkes_moments as hm
from hawkes_generator._cli import _parser

MODULES = {
    "api.json": ("hawkes_moments", "hawkes_moments.numba_api", "hawkes_generator"),
    "autodiff.json": ("hawkes_moments.jax_api", "hawkes_moments.torch_api"),
}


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
    ours = [base for base in value.__mro__[::-1] if base.__module__.startswith("hawkes")]
    for key, member in {key: x for base in ours for key, x in vars(base).items()}.items():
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


def describe(pin):
    """Return the parameters of each name, and each flag and choice of the command."""
    found = dict(flags(_parser(), "hawkes-generate")) if pin == "api.json" else {}
    for module in map(import_module, MODULES[pin]):
        names = dir(module) if module.__name__ == "hawkes_moments" else module.__all__
        for name in names:
            value = getattr(module, name)
            if name[0] != "_" and name != "annotations" and not inspect.ismodule(value):
                found.update(members(f"{module.__name__}.{name}", value))
    return found


def keeps(old, new):
    """A parameter keeps its name, its kind and its default. One without a default may gain one."""
    return old[:2] == new[:2] and old[2] in (None, new[2])


def check_pin(path):
    now = describe(path.name)
    for name, old in json.loads(path.read_text()).items():
        assert name in now, name
        positional = [p for p in old if p[1] != "KEYWORD_ONLY"]
        assert all(map(keeps, positional, now[name])), name
        assert all(any(keeps(p, new) for new in now[name]) for p in old), name
        assert all(p[2] is not None for p in now[name] if p not in old), name


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    for pin in MODULES:
        lines = (f"{json.dumps(name)}: {json.dumps(x)}" for name, x in describe(pin).items())
        (folder / pin).write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name in "hawkes.h", "cython_api.pxd":
        shutil.copy(Path(hm.get_include(), name), folder)
