"""Generate kernels to order eight, and compile them into this package."""

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

import hawkes_generator


class GenerateAndBuild(build_ext):
    """Generate only when the extension is built, not each time pip asks for metadata."""

    def build_extension(self, extension: Extension) -> None:
        """Give the extension its sources, then build it."""
        kernels = hawkes_generator.generate("build/kernels", max_order=8, progress=print)
        extension.sources = [kernels.cython, *kernels.c]
        extension.include_dirs = [kernels.directory, numpy.get_include()]
        extension.sources = cythonize([extension], build_dir="build/cython")[0].sources
        super().build_extension(extension)


setup(
    cmdclass={"build_ext": GenerateAndBuild},
    ext_modules=[Extension("hawkes_order8._kernels", [], extra_compile_args=["-O2", "-g0"])],
)
