import math
import re
import shutil
import sys
from pathlib import Path

import pytest
import sympy
from cases import ROOT
from sympy.parsing.mathematica import parse_mathematica

import hawkes_generator as hg
import hawkes_moments as hm
from hawkes_generator._cli import _FORMATS, _FORMULAS, main

COMMAND = Path(sys.executable).with_name("hawkes-generate")
POINT = {"nu": 1.0, "a": 0.5, "b": 1.0, "t": 2.0}


@pytest.fixture
def printed(capsys):
    def printed(line):
        assert main(line.split()) == 0
        return capsys.readouterr().out

    return printed


def test_check_notices_a_stale_file(run, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["--max-order=2", "--check"]) == 1
    assert "hawkes.h" in capsys.readouterr().err
    assert main(["--max-order=2"]) == 0
    run(COMMAND, "--max-order=2", "--check", environment={"PYTHONHASHSEED": "2"})
    with (tmp_path / "generated/hawkes_tables.c").open("a") as file:
        file.write("\n")
    assert main(["--max-order=2", "--check"]) == 1
    assert "stale in generated: hawkes_tables.c;" in capsys.readouterr().err


def test_the_project_s_own_output_holds_nothing_of_the_runtime(run, tmp_path):
    shutil.copytree(
        ROOT / "hawkes_moments", tmp_path / "hawkes_moments", ignore=shutil.ignore_patterns("*.so")
    )
    command = sys.executable, "-m", "hawkes_generator", "--max-order=1"
    run(*command)
    assert not (tmp_path / "generated/hawkes_kernels.pyx").exists()
    with (tmp_path / "hawkes_moments/_evaluating/_evaluators.py").open("a") as file:
        file.write("# An edit.\n")
    run(*command, "--check")
    run(*command, "--directory=elsewhere")
    assert "# An edit." in (tmp_path / "elsewhere/hawkes_kernels.pyx").read_text()
    with (tmp_path / "hawkes_moments/cython_api.pxd").open("a") as file:
        file.write("\n")
    assert "cython_api.pxd" in run(*command, "--check", status=1)


def test_the_committed_output_is_all_generated():
    for path in (ROOT / "generated").iterdir():
        assert ".j2. Do not edit." in path.read_text().partition("\n")[0], path.name


def test_an_engine_includes_from_no_other():
    homes = {path.name: path.parent.name for path in ROOT.glob("hawkes_moments/_native/*/hawkes*")}
    paths = [*ROOT.glob("hawkes_moments/_native/*/*.[ch]")]
    assert len(paths) == sum(not name.endswith(".pxi") for name in homes)
    for path in paths:
        for name in re.findall(r'#include "(.*)"', path.read_text()):
            assert homes.get(name, "shared") in ("shared", path.parent.name), (path.name, name)


def test_the_committed_output_is_small():
    assert sum(path.stat().st_size for path in (ROOT / "generated").iterdir()) < 6.5e6


def test_the_generator_never_imports_the_runtime(python):
    code = "import sys, hawkes_generator as hg; hg.generate('.', 1); print(*sys.modules)"
    assert "hawkes_moments" not in python(code).split()


def test_the_paper_s_tables(printed):
    rows = [line.split() for line in printed("table").splitlines() if line[:1].isdigit()]
    assert [int(row[3]) for row in rows[:6]] == [4, 14, 91, 536, 3288, 20693]
    assert [int(row[1]) for row in rows[:6]] == [4, 10, 29, 59, 108, 175]
    assert [int(row[3]) for row in rows[6:]] == [4, 29, 247, 1964, 15461, 119646]


@pytest.mark.parametrize("name", _FORMULAS)
def test_every_formula_prints_and_reads_back(name, printed):
    texts = {form: printed(f"formula {name} 2 --format {form}") for form in _FORMATS}
    assert all(text.strip() for text in texts.values())
    formula = sympy.sympify(texts["text"])
    numbers = {
        symbol: 0.1 + i / 7 for i, symbol in enumerate(sorted(formula.free_symbols, key=str))
    }
    expected = pytest.approx(float(formula.subs(numbers)))
    assert (
        eval(texts["python"], {"math": math} | {str(s): x for s, x in numbers.items()}) == expected
    )
    assert float(parse_mathematica(texts["mathematica"].strip()).subs(numbers)) == expected


@pytest.mark.parametrize("name", _FORMULAS)
def test_every_formula_as_a_python_function(name, printed):
    formula, names = sympy.sympify(printed(f"formula {name} 2")), {}
    exec(printed(f"formula {name} 2 --format python --cse"), names)
    numbers = {x: 0.1 + i / 7 for i, x in enumerate(sorted(map(str, formula.free_symbols)))}
    found = names[f"{name.replace('-', '_')}_2"](**numbers)
    assert found == pytest.approx(float(formula.subs(numbers)), 1e-8)


def test_functions_in_c_take_the_evaluators_arguments(printed, run, tmp_path):
    (tmp_path / "main.c").write_text(
        printed("formula joint-cumulant 5 --start stationary --format c --cse")
        + printed("formula bin-moment 3 --bins 1,1,x0 --start given --format c --cse")
        + '#include <stdio.h>\nint main(void) { printf("%.17g %.17g", '
        "joint_cumulant_5(1, 2, 3, 4, 5, 1, 0.5, 2), bin_moment_3(4, 2, 1, 0.5, 2, 3)); }"
    )
    run("cc", "-Wall", "-Werror", "main.c", "-lm")
    expected = (
        hm.joint_cumulant([1, 2, 3, 4, 5], 1, 0.5, 2, start="stationary"),
        hm.bin_moment([1, 1, 4], 2, 1, 0.5, 2, start=3),
    )
    assert tuple(map(float, run("./a.out").split())) == pytest.approx(expected, 1e-11)


def test_a_function_takes_named_bins_in_the_sequence_given(printed):
    names = {}
    exec(printed("formula bin-cumulant 3 --bins start,start,end --format python --cse"), names)
    expected = hm.bin_cumulant([1, 1, 4], 0.5, 1, 0.5, 2)
    assert names["bin_cumulant_3"](1, 4, 0.5, 1, 0.5, 2) == pytest.approx(expected, 1e-9)


@pytest.mark.parametrize(
    ("form", "taken", "free"),
    [
        ("c", "pow exp long M_PI NAN _Bool width", "E lambda math k_1"),
        ("python", "pow math lambda None nu", "E long exp"),
        ("mathematica", "E I Pi Exp k_1 a", "pow long T K1"),
        ("text", "E I exp pi oo lambda b", "long start"),
        ("latex", "e k_2 intensity", "E pow k_1"),
    ],
)
def test_names_that_clash_in_a_format_are_refused(form, taken, free, printed, capsys):
    line = "formula bin-cumulant 2 --format {} --bins {},k2"
    for name in taken.split():
        assert main(line.format(form, name).split()) == 2
        assert f"bins must not hold {name}," in capsys.readouterr().err
    for name in free.split():
        assert name[0] in printed(line.format(form, name))


def test_the_critical_case(printed):
    assert sympy.sympify(printed("formula moment 3 --critical")) == hg.moment(3, critical=True)


def test_a_formula_in_c_compiles(printed, run, tmp_path):
    declarations = ", ".join(f"{name} = {x}" for name, x in POINT.items())
    (tmp_path / "main.c").write_text(
        "#include <math.h>\n#include <stdio.h>\n"
        f"int main(void) {{ double {declarations};\n"
        f'printf("%.17g", {printed("formula moment 6 --format c")}); }}'
    )
    run("cc", "-Werror", "main.c", "-lm")
    assert float(run("./a.out")) == pytest.approx(51334.1729174356, rel=1e-9)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--max-order 11", "--max-order must be a whole number from 1 to 10"),
        ("formula moment 0", "must be a whole number from 1"),
        ("formula joint-moment 30", "from 1 to 9"),
        ("formula borel-moment 2 --critical", "--critical does not apply"),
        ("formula cluster-cumulant 2 --start given", "--start does not apply"),
        ("formula moment 2 --bins 0,1", "--bins does not apply"),
        ("formula bin-moment 3 --bins 0,1", "--bins must have 3 entries"),
        ("formula bin-moment 2 --bins 0,k+1", "--bins must hold"),
        ("formula bin-moment 2 --critical", "critical needs the start"),
        ("formula moment 2 --cse", "--cse needs --format"),
        ("table --max-order 12", "--max-order must"),
    ],
)
def test_refusals(line, message, capsys):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err
