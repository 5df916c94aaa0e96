"""The built-in dialects. Each is a `ReadTable` made from public parts."""

import functools
import importlib
from types import ModuleType
from typing import TYPE_CHECKING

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
    table: ReadTable = _module(name.replace("-", "_")).TABLE
    return table


def _module(name: str) -> ModuleType:
    """The module of a dialect, whose name has `_` for `-`."""
    if "-" in name or name.replace("_", "-") not in NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f".{name}", __name__)


# So that `dialects.elisp.EPC` needs no import of its own. Type checkers get the true names.
if TYPE_CHECKING:
    from . import clojure as clojure
    from . import common_lisp as common_lisp
    from . import csexp as csexp
    from . import dune as dune
    from . import edn as edn
    from . import elisp as elisp
    from . import generic as generic
    from . import guile as guile
    from . import kicad as kicad
    from . import plain as plain
    from . import scheme as scheme
    from . import sexplib as sexplib
    from . import smtlib as smtlib
else:
    __getattr__ = _module
