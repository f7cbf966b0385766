# Imports the runtime's Python modules from their text, as submodules of this one.

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec


class SourceLoader:
    """A finder and loader for sources that are given by their paths."""

    def __init__(self, sources):
        self.sources = sources

    def path(self, name):
        stem = name.removeprefix(f"{__name__}.").replace(".", "/")
        paths = [path for path in (f"{stem}.py", f"{stem}/__init__.py") if path in self.sources]
        return paths[0] if paths and name.startswith(f"{__name__}.") else None

    def find_spec(self, name, search_path, target=None):
        path = self.path(name)
        return path and ModuleSpec(name, self, is_package=path.endswith("__init__.py"))

    def create_module(self, spec):
        return None

    def get_source(self, name):
        return self.sources[self.path(name)]

    def exec_module(self, module):
        name = module.__name__
        code = compile(self.get_source(name), f"{__name__}/{self.path(name)}", "exec")
        exec(code, module.__dict__)


cdef object load_runtime(dict sources, str wanted, str on_demand):
    """Import a module, all that it needs, and one that it would import only on demand.

    This module stands in for the runtime's kernels.
    """
    loader = SourceLoader(sources)
    globals()["__path__"] = []
    sys.modules[f"{__name__}._kernels"] = sys.modules[__name__]
    sys.meta_path.insert(0, loader)
    try:
        import_module(f"{__name__}.{on_demand}")
        return import_module(f"{__name__}.{wanted}")
    finally:
        sys.meta_path.remove(loader)
