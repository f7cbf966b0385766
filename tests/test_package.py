import sys
from importlib import metadata
from pathlib import Path

import pytest

import hawkes_moments as hm

WITHOUT = "import sys; sys.modules.update(dict.fromkeys({!r}.split()))\n"


def test_importing_and_evaluating_loads_numpy_alone(python):
    loaded = python(
        "import sys, numpy; before = set(sys.modules)\n"
        "import hawkes_moments as hm\n"
        "hm.joint_moment([[1, 2]], 1, [0.5], 1, grad=True)\n"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    others = set(loaded.split()) - sys.stdlib_module_names - {"hawkes_moments", "numpy"}
    assert not {name for name in others if "cython" not in name}


def test_fit_names_its_extra(python):
    code = (
        WITHOUT.format("scipy")
        + "from hawkes_moments import *; import hawkes_moments as hm; hm.fit"
    )
    assert "hawkes-moments[fit]" in python(code, status=1)


def test_help_works_without_the_extras(python):
    code = WITHOUT.format("scipy") + "import hawkes_moments as hm; help(hm)"
    assert "joint_cumulant" in python(code)


def test_the_generator_names_its_extra(python):
    code = WITHOUT.format("sympy mpmath jinja2")
    message = python(code + "from hawkes_generator._cli import main; sys.exit(main([]))", status=2)
    assert "hawkes-moments[generate]" in message
    assert "Traceback" not in message
    assert "[generate]" in python(code + "import hawkes_generator as hg; hg.moment", status=1)


@pytest.mark.parametrize(
    "name",
    [
        "py.typed",
        "_kernels.pyi",
        "_events/_paths.pyi",
        "cython_api.pyi",
        "cython_api.pxd",
        "hawkes.h",
    ],
)
def test_the_package_carries(name):
    assert Path(hm.get_include(), name).is_file()


def test_the_version_is_the_distribution_s():
    assert hm.__version__ == metadata.version("hawkes-moments")


def test_the_switch_forces_the_portable_path(python):
    code = "import hawkes_moments as hm; print(hm.simd_path())"
    assert python(code, environment={"HAWKES_MOMENTS_SIMD": "portable"}) == "portable\n"
