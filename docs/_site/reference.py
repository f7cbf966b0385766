"""MkDocs hooks that make the reference, from the docstrings of the installed packages.

Each public name of `hawkes_moments` gets a page, and so does each other public module. A strict
build fails if the ``nav`` of ``mkdocs.yml`` leaves one out, or if a page lacks a public member.
"""

from __future__ import annotations

import ast
import dataclasses
import inspect
import pkgutil
import re
import shutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from mkdocs.utils import get_relative_url

import hawkes_generator
import hawkes_moments as hm

log = get_plugin_logger("reference")

PACKAGE = Path(hm.__file__).parent
NAMES = {
    name: getattr(hm, name)
    for name in dir(hm)
    if not name.startswith("_") and callable(getattr(hm, name))
}
# The modules are read and not imported, so the site needs neither Numba, JAX nor PyTorch.
MODULES = {
    f"hawkes_moments.{module.name}": PACKAGE / f"{module.name}.py"
    for module in pkgutil.iter_modules([str(PACKAGE)])
    if not module.name.startswith("_") and module.name != "cython_api"
} | {"hawkes_generator": Path(hawkes_generator.__file__)}

# The first alternative skips what must not get a link: headings, blocks of code, other links, and
# the extra that is called like the function `fit`.
INLINE_CODE = re.compile(
    r"<(h\d|pre|a)\b.*?</\1>|extra\s<code>"
    r"|<code>(?P<package>hm\.|hawkes_moments\.)?(?P<name>[\w.]+)</code>",
    re.S,
)


def members(value: object) -> list[str]:
    """Return a class's public members, with those that it inherits from the package's classes."""
    if not inspect.isclass(value):
        return []
    ours = [base for base in value.__mro__ if base.__module__.startswith("hawkes")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(value):
        names.update(field.name for field in dataclasses.fields(value))
    return sorted(name for name in names if not name.startswith("_"))


def exported(module: str) -> list[str]:
    """Return a module's ``__all__``."""
    for statement in ast.parse(MODULES[module].read_text("utf-8")).body:
        if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == "__all__":
            return ast.literal_eval(statement.value)
    raise LookupError(f"{module} has no __all__")


def page_of(identifier: str) -> str:
    """Return the name of the page that documents a public name or module."""
    return identifier.removeprefix("hawkes_moments.").partition(".")[0]


def directive(identifier: str, *options: str) -> str:
    """Return the Markdown of a page that mkdocstrings fills."""
    lines = "".join(f"      {option}\n" for option in ("heading_level: 1", *options))
    return f"---\ntitle: {page_of(identifier)}\n---\n\n::: {identifier}\n    options:\n{lines}"


def index() -> str:
    """Return a table of all the pages, each with the first line of its docstring."""
    docstrings = {name: inspect.getdoc(value) for name, value in NAMES.items()}
    docstrings["cython_api"] = "The evaluators as declarations for Cython."
    for module, path in MODULES.items():
        docstrings[page_of(module)] = ast.get_docstring(ast.parse(path.read_text("utf-8")))
    rows = [
        f"| [`{name}`]({name}.md) | {(docstrings[name] or ' ').splitlines()[0]} |\n"
        for name in sorted(docstrings, key=str.lower)
    ]
    return (
        "# Reference\n\nThese are the public names of `hawkes_moments`, and the package "
        "`hawkes_generator`. Each page holds the text that `help` shows in Python.\n\n"
        f"| name | purpose |\n| --- | --- |\n{''.join(rows)}"
    )


def pages() -> Iterator[tuple[str, str]]:
    """Yield the name and the Markdown of each page."""
    yield "index", index()
    for name, value in NAMES.items():
        # A class that documents no parameters is one that users receive, and never construct.
        shows_constructor = "Parameters\n" in (value.__doc__ or "")
        option = f"merge_init_into_class: {shows_constructor}"
        yield name, directive(f"hawkes_moments.{name}", option)
    for module in MODULES:
        yield page_of(module), directive(module, f"members: {exported(module)}")
    declarations = (PACKAGE / "cython_api.pxd").read_text("utf-8").partition("\n#\n")[2]
    guide = "[Compiled code](../compiled.md#cython) shows how to `cimport` these declarations."
    yield "cython_api", f"# cython_api\n\n{guide}\n\n```cython\n{declarations}```\n"


@cache
def linkable() -> set[str]:
    """Return the names that mean the same everywhere, unlike `simulate`, which is a method too."""
    qualified = {f"{name}.{member}" for name in NAMES for member in members(NAMES[name])}
    namesakes = {name.partition(".")[2] for name in qualified}
    namesakes.update(name for module in MODULES for name in exported(module))
    return qualified | (NAMES.keys() - namesakes)


def on_pre_build(config: MkDocsConfig) -> None:
    """Copy the packages' sources for mkdocstrings, which finds a package by its folder's name."""
    sources = Path(config.config_file_path).parent / "build/site-sources"
    shutil.rmtree(sources, ignore_errors=True)
    for package in hm, hawkes_generator:
        folder = Path(package.__file__).parent
        for path in *folder.rglob("*.py"), *folder.rglob("*.pyi"):
            copy = sources / package.__name__ / path.relative_to(folder)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages."""
    for name, markdown in pages():
        files.append(File.generated(config, f"reference/{name}.md", content=markdown))
    return files


def check_complete(name: str, html: str) -> None:
    """Warn of each public name that belongs on a page, and has no heading or row there."""
    identifiers = [f"hawkes_moments.{name}"] if name in NAMES else []
    identifiers += [f"hawkes_moments.{name}.{member}" for member in members(NAMES.get(name))]
    for module in MODULES:
        if page_of(module) == name:
            identifiers += [f"{module}.{member}" for member in exported(module)]
    first_cells = re.findall(r"<td><code>(.*?)</code></td>", html)
    rows = re.findall(r"\w+", re.sub(r"<[^>]*>", "", " ".join(first_cells)))
    for identifier in identifiers:
        is_attribute = identifier.removeprefix(f"hawkes_moments.{name}.") in rows
        if f'id="{identifier}"' not in html and not is_attribute:
            log.warning(f"{identifier} is public, but has no docstring to show in the reference")


def on_page_content(html: str, page: Page, **_: object) -> str:
    """Check a page of the reference, and link the public names on any page to the reference."""
    if page.file.src_uri.startswith("reference/"):
        check_complete(page.file.name, html)

    def linked(code: re.Match[str]) -> str:
        name = code["name"]
        is_clear = name in linkable() or (code["package"] and name in NAMES)
        if not is_clear or page.url == f"reference/{name}.html":
            return code[0]
        url = get_relative_url(f"reference/{page_of(name)}.html", page.url)
        anchor = f"#hawkes_moments.{name}" if "." in name else ""
        return f'<a href="{url}{anchor}">{code[0]}</a>'

    return INLINE_CODE.sub(linked, html)
