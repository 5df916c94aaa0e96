"""The built-in dialects. Each is a `ReadTable` made from public parts."""

import functools
import importlib

from ..core import ReadTable

__all__ = ["NAMES", "get"]

#: The names that `get` and `dialect=` take.
NAMES = (
    *("generic", "plain", "scheme", "guile", "common-lisp", "elisp", "edn", "smtlib", "kicad"),
    *("clojure", "sexplib", "csexp", "dune"),
)


def get(name: str | ReadTable) -> ReadTable:
    """The table of the dialect called `name`. A table stands for itself."""
    if isinstance(name, ReadTable):
        return name
    if name not in NAMES:
        raise ValueError(f"unknown dialect {name!r}; choose from {', '.join(NAMES)}")
    return _load(name)


@functools.cache
def _load(name: str) -> ReadTable:
    # On first use, so that a program pays only for the dialects that it reads.
    table: ReadTable = importlib.import_module(f".{name.replace('-', '_')}", __name__).TABLE
    return table
