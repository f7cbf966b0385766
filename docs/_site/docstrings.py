"""A Griffe extension that makes the docstrings on the site read as `help` shows them."""

from __future__ import annotations

import inspect
import re
from typing import Any

import griffe

import hawkes_moments as hm

# A line such as "nu, a, b : array_like", which begins an entry under "Parameters".
ENTRY = re.compile(r"^(?P<names>(?P<first>[*\w]+)(?:, [*\w]+)*)(?: : (?P<type>.*))?\n +\S", re.M)


class Docstring(griffe.Docstring):
    """A docstring whose table of parameters has one row for each entry, with its type as written.

    Griffe repeats an entry for each of its names. Of ``{"a", "b"} or float`` it keeps only the
    choices, and takes the first for the default. The signature shows the true defaults.
    """

    def parse(self, *args: Any, **options: Any) -> list[griffe.DocstringSection]:
        """Return the sections."""
        sections = super().parse(*args, **options)
        text = self.value.partition("Parameters\n----------\n")[2].partition("\n---")[0]
        for section in sections:
            if section.kind is griffe.DocstringSectionKind.parameters:
                descriptions = {row.name: row.description for row in section.value}
                section.value = [
                    griffe.DocstringParameter(
                        entry["names"],
                        annotation=re.sub(r"(, )?optional$", "", entry["type"] or "") or None,
                        description=descriptions[entry["first"]],
                    )
                    for entry in ENTRY.finditer(text)
                ]
        return sections


class AsInHelp(griffe.Extension):
    """Give every object a `Docstring`, and each public function the text that it has when run."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """Replace the docstring that Griffe read."""
        if read := obj.docstring:
            obj.docstring = Docstring(
                read.value,
                lineno=read.lineno,
                parent=obj,
                parser=read.parser,
                parser_options=read.parser_options,
            )

    def on_package(self, *, pkg: griffe.Module, loader: griffe.GriffeLoader, **_: object) -> None:
        """The evaluators' docstrings are put together on import, and stubs have none."""
        if pkg.name != "hawkes_moments":
            return
        for name in dir(hm):
            value = getattr(hm, name)
            if not name.startswith("_") and inspect.isroutine(value):
                function = pkg[name].final_target if pkg[name].is_alias else pkg[name]
                function.docstring = value.__doc__ and Docstring(
                    value.__doc__,
                    parent=function,
                    parser=loader.docstring_parser,
                    parser_options=loader.docstring_options,
                )
