"""Build the compiled modules from generated/ and the hand-written C. This needs no SymPy."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

GENERATED = Path("generated")
FOLDERS = [GENERATED, *sorted(Path("hawkes_moments/_native").glob("*/"))]
HEADER = GENERATED / "hawkes.h"
# Debugging information would double the time that the kernels take to compile.
FLAGS = "-O2", "-g0"
MSVC_FLAGS = "/O2", "/std:c11", "/fp:precise", "/bigobj"
RANDOM = {
    "library_dirs": [str(Path(numpy.__file__).parent / "random" / "lib")],
    "libraries": ["npyrandom"],
}


class BuildExtensions(build_ext):
    """Compile the files of all extensions side by side, and ship the header with them."""

    def build_extensions(self) -> None:
        """Build, with one compiler process for each processor."""
        microsoft = self.compiler.compiler_type == "msvc"
        if microsoft and not self.compiler.initialized:
            self.compiler.initialize()
        for module in self.extensions:
            own = os.environ.get("HAWKES_MOMENTS_CFLAGS", "").split()
            module.extra_compile_args = [*(MSVC_FLAGS if microsoft else FLAGS), *own]
            module.libraries = [*module.libraries, *([] if microsoft else ["m"])]
        compile_files = self.compiler.compile

        def compile_in_parallel(sources: list[str], **options: object) -> list[str]:
            objects = pool.map(lambda source: compile_files([source], **options), sources)
            return [name for names in objects for name in names]

        self.compiler.compile, self.parallel = compile_in_parallel, len(self.extensions)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            super().build_extensions()

    def run(self) -> None:
        """Build, then put the header beside the modules, in place if they are."""
        super().run()
        package = Path(self.get_ext_fullpath("hawkes_moments._kernels")).parent
        self.copy_file(str(HEADER), str(package / HEADER.name))


def files(pattern: str) -> list[str]:
    """List the generated and the hand-written files of a kind."""
    return [str(path) for folder in FOLDERS for path in sorted(folder.glob(pattern))]


def extension(name: str, sources: Sequence[str] = (), **options: list[str]) -> Extension:
    """Describe a Cython module of the runtime."""
    return Extension(
        f"hawkes_moments.{name}",
        [*sources, f"hawkes_moments/{name.replace('.', '/')}.pyx"],
        include_dirs=[*map(str, FOLDERS), numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        **options,
    )


setup(
    cmdclass={"build_ext": BuildExtensions},
    ext_modules=cythonize(
        [
            extension(
                "_kernels",
                files("*.c"),
                depends=files("*.[hp]*"),
            ),
            extension("cython_api"),
            extension("_events._paths", **RANDOM),
            extension("_models._dispersed._loops", **RANDOM),
            extension("_models._histories._thinning", **RANDOM),
            extension("_models._histories._tracks"),
        ],
        build_dir="build/cython",
        include_path=[".", *map(str, FOLDERS)],
        language_level=3,
    ),
)
