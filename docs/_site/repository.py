"""MkDocs hooks that bring in what lies outside ``docs/``: the README, and files that pages link to.

The pages link to each other and to examples by their paths in the repository, so that they can be
read there too. On the site, each such file becomes a page, and the links are led to it.
"""

from __future__ import annotations

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
LINK_TARGET = re.compile(r"(?<=\]\()[\w./-]+(?=[)#])")
LANGUAGES = {".py": "python", ".c": "c", ".h": "c", ".pyx": "cython", ".pxd": "cython"}


def place_on_site(path: str) -> str:
    """Return where a file of the repository lies among the site's sources."""
    if path == "README.md":
        return "index.md"
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return f"repository/{path}.md"


def path_of(target: str, source: str) -> str:
    """Return the path in the repository that a link in the file ``source`` leads to."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(source), target))


def with_site_links(markdown: str, source: str) -> str:
    """Lead the links in the text of the file ``source`` to their targets' places on the site."""
    folder = posixpath.dirname(place_on_site(source)) or "."

    def on_site(link: re.Match[str]) -> str:
        return posixpath.relpath(place_on_site(path_of(link[0], source)), folder)

    return LINK_TARGET.sub(on_site, markdown)


def as_page(path: str) -> str:
    """Return a file as Markdown. Any other kind of file is shown as code."""
    text = (ROOT / path).read_text("utf-8")
    if path.endswith(".md"):
        return with_site_links(text, path)
    return f"# {path}\n\n````{LANGUAGES.get(Path(path).suffix, 'text')}\n{text}````\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add a page for the README, and for each file outside ``docs/`` that a page links to."""
    paths = {"README.md"}
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        source = page.relative_to(ROOT).as_posix()
        paths.update(path_of(x, source) for x in LINK_TARGET.findall(page.read_text("utf-8")))
    for path in sorted(paths):
        if not path.startswith("docs/") and (ROOT / path).is_file():
            files.append(File.generated(config, place_on_site(path), content=as_page(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Lead the links of a page under ``docs/``, and keep linked files out of the search."""
    if page.file.src_uri.startswith("repository/"):
        page.meta["search"] = {"exclude": True}
    if page.file.generated_by:
        return markdown
    return with_site_links(markdown, f"docs/{page.file.src_uri}")
