"""A program written against a release keeps working. `tests/data/released-*` pins each."""

import ctypes
import json
import re
from pathlib import Path

import numpy as np
import pytest
from cases import ROOT
from public_api import check_pin
from stored_numbers import numbers_of

import hawkes_moments as hm
from hawkes_moments import _kernels, cython_api

releases = pytest.mark.parametrize(
    "release", sorted((ROOT / "tests/data").glob("released-*")), ids=lambda path: path.name
)


@releases
def test_python_names_arguments_and_flags(release):
    check_pin(release / "api.json")


@pytest.mark.parametrize(
    "record", sorted(ROOT.glob("tests/data/*/numbers.json")), ids=lambda path: path.parent.name
)
def test_stored_samples_give_the_numbers_that_a_release_gave(record):
    for sample, expected in json.loads(record.read_text()).items():
        found = numbers_of(sample)
        for name, numbers in expected.items():
            np.testing.assert_allclose(found[name], numbers, 1e-12, err_msg=f"{sample}, {name}")


def c_declarations(header):
    """Return the words of each function, structure and enumeration."""
    code = re.sub(r'/\*.*?\*/|^#[^\n]*|extern "C" \{', "", header.read_text(), flags=re.S | re.M)
    return [" ".join(x.split()) for x in re.findall(r"\w[^;{}]*(?:\{[^}]*\}[^;]*)?;", code)]


@releases
def test_c_declarations_and_symbols(release):
    now = c_declarations(Path(hm.get_include(), "hawkes.h"))
    library = ctypes.CDLL(_kernels.__file__)
    old = c_declarations(release / "hawkes.h")
    assert len(old) > 20
    for declaration in old:
        if declaration.startswith("enum"):  # it may grow at its end
            assert any(x.startswith(declaration.removesuffix(" };")) for x in now), declaration
        else:
            assert declaration in now
        for function in re.findall(r"(hawkes_\w+)\(", declaration):
            assert hasattr(library, function)


@releases
def test_cython_declarations(release):
    def declarations(folder):
        code = re.sub(r"#.*|\s", "", (folder / "cython_api.pxd").read_text())
        return set(code.split("cdef"))

    old = declarations(release)
    assert old <= declarations(Path(hm.get_include()))
    assert set(re.findall(r"^double(\w+)\(", "\n".join(old), re.M)) <= set(cython_api.__pyx_capi__)
