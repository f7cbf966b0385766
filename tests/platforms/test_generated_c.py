"""The generated C, without Python: other compilers, other processors."""

import platform
import shutil
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import FUNCTIONS, ROOT, marked_cases, reference_cases

import hawkes_generator as hg
import hawkes_moments as hm

pytestmark = pytest.mark.builds

PROGRAM = Path(__file__).with_name("evaluate.c")
FOLDERS = [ROOT / "generated", *sorted(ROOT.glob("hawkes_moments/_native/*/"))]
STRICT = "-Wall", "-Wextra", "-Werror", "-pthread", "-lm"


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")


@pytest.fixture(scope="module")
def order_three(tmp_path_factory):
    """Order 3 has every template and kind of stage, and compiles in a fraction of the time."""
    return Path(hg.generate(tmp_path_factory.mktemp("order") / "kernels", max_order=3).directory)


@pytest.fixture
def build(run):
    def build(*compiler, directory=None, flags=STRICT):
        need(compiler[0])
        folders = FOLDERS if directory is None else [directory]
        sources = [path for folder in folders for path in sorted(folder.glob("*.c"))]
        run(*compiler, *(f"-I{folder}" for folder in folders), PROGRAM, *sources, *flags)

    return build


@pytest.fixture
def check(run):
    """Run the built program on the reference values, and return the path that it took."""

    def check(*emulator, max_order=6, path="", program="./a.out", **environment):
        every = [*reference_cases(), *marked_cases()]
        cases = [case for case in every if len(case.points) <= max_order]
        lines = []
        for case in cases:
            start = {"empty": (0, 0), "stationary": (1, 0)}.get(case.start, (2, case.start))
            head = 2 + FUNCTIONS.index(case.function), len(case.points), start[0]
            marks = case.options.get("marks", [])
            rates = start[1], case.options.get("width", 0), *case.rates
            numbers = *head, int(bool(marks)), *rates, *case.points, *marks
            lines.append(" ".join(map(repr, numbers)))
        environment["HAWKES_MOMENTS_SIMD"] = path
        printed = run(*emulator, program, stdin="\n".join(lines), environment=environment)
        *rows, taken = printed.splitlines()
        for case, row in zip(cases, rows, strict=True):
            value, *gradient = map(float, row.split())
            case.check(value, np.array(gradient))
        return taken

    return check


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_no_warnings_and_right_values_on_every_path(compiler, build, check, order_three):
    build(compiler, "-fsyntax-only", flags=STRICT[:-1])
    build(compiler, "-O2", directory=order_three)
    assert "portable" in {check(max_order=3, path=path) for path in ("portable", "avx2", "avx512")}


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86-64 build")
def test_eight_lanes_with_emulated_instructions(build, check, tmp_path):
    """The processor may lack AVX-512, and qemu does."""
    if hm.simd_path() != "avx2":
        pytest.skip("the real instructions are tested, or FMA is missing")
    kernels = Path(hg.generate(tmp_path / "kernels", max_order=2).directory)
    for name, old, new in [
        ("*_avx512.c", "<immintrin.h>", f'"{PROGRAM.with_name("avx512_emulated.h")}"'),
        ("*_avx512.c", "avx512f,avx512dq,", ""),
        ("hawkes.c", '"avx512f"', '"fma"'),
        ("hawkes.c", '"avx512dq"', '"fma"'),
    ]:
        for path in kernels.glob(name):
            path.write_text(path.read_text().replace(old, new))
    build("gcc", "-O1", "-mfma", "-Wno-psabi", directory=kernels)
    assert check(max_order=2) == "avx512"


def test_a_compiler_without_vector_extensions(build, check):
    build("tcc", flags=["-Wall", "-Werror", "-lpthread", "-lm"])
    assert check() == "scalar"


def test_strict_iso_c(build, check):
    strict = "gcc", "-std=c11", "-pedantic-errors"
    build(*strict, "-fsyntax-only")
    build(*strict, "-DHAWKES_ISO_C")
    assert check() == "scalar"


def test_musl_in_a_default_thread(build, check):
    build("musl-gcc", "-DDEFAULT_STACK", "-static")
    assert check(path="portable") == "portable"
    assert check() in ("portable", "avx2", "avx512")


def test_windows_under_wine(build, check, order_three, tmp_path):
    need("wine")
    build("x86_64-w64-mingw32-gcc", "-static", "-o", "a.exe", directory=order_three)
    settings = {"WINEPREFIX": str(tmp_path / "wine"), "WINEDEBUG": "-all"}
    assert check("wine", max_order=3, program="a.exe", **settings) == "portable"


@pytest.mark.parametrize(("machine", "code"), [("x86_64", 0x1000007), ("aarch64", 0x100000C)])
def test_macos_compiles_and_links(machine, code, build, order_three, tmp_path):
    """Nothing here can run the program, so only its Mach-O header is read."""
    pytest.importorskip("ziglang")
    zig = sys.executable, "-m", "ziglang", "cc"
    options = f"--target={machine}-macos", "-O0", "-g0", "-fno-sanitize=undefined", "-o", "a.out"
    build(*zig, *options, directory=order_three)
    magic, processor = struct.unpack_from("<2I", (tmp_path / "a.out").read_bytes())
    assert (magic, processor) == (0xFEEDFACF, code)


def test_aarch64(build, check):
    need("qemu-aarch64")
    build("aarch64-linux-gnu-gcc", "-O1", "-static")
    assert check("qemu-aarch64") == "portable"


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86-64 build")
def test_the_installed_binary_on_processors_without_avx_and_without_avx512(run, check, tmp_path):
    need("qemu-x86_64")
    from hawkes_moments import _kernels

    # The module is linked as a C library. Its Python symbols get stand-ins that nothing uses.
    python = run("nm", "--dynamic", "--undefined-only", "--format=just-symbols", _kernels.__file__)
    (tmp_path / "python.c").write_text(
        "".join(f"char {name};\n" for name in python.split() if name.lstrip("_").startswith("Py"))
    )
    run(
        "cc",
        f"-I{ROOT / 'generated'}",
        "-rdynamic",
        "-DWITHOUT_HIDDEN",
        PROGRAM,
        "python.c",
        _kernels.__file__,
        *STRICT,
    )
    assert check("qemu-x86_64", "-cpu", "qemu64") == "portable"
    assert check("qemu-x86_64", "-cpu", "Haswell") == "avx2"


def test_fast_math_is_refused(run):
    source, includes = ROOT / "hawkes_moments/_native/shared/hawkes.c", f"-I{ROOT / 'generated'}"
    assert "IEEE" in run("cc", "-ffast-math", "-fsyntax-only", includes, source, status=1)
