"""The keyword options that every way to read takes, and the parser that they describe."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypedDict

from .. import dialects
from ..core import Framing, Limits, ReadError, ReadTable
from ..core.parse.driver import Driver

# `Item` is what a reader delivers. Python 3.11 has no defaults for type variables, but type
# checkers do, and they know `typing_extensions` whether it is installed or not.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Item = TypeVar("Item", default=Any)
else:
    from typing import TypeVar

    Item = TypeVar("Item")


class UntypedOptions(TypedDict, total=False):
    """Every option but `type`, for the overloads that name that one themselves."""

    dialect: str | ReadTable
    name: str | None
    encoding: str | None
    framing: str | Framing | None
    limits: Limits | None
    on_error: Callable[[ReadError], object] | None
    prefix: str | re.Pattern[str] | None


class Options(UntypedOptions, total=False):
    """The keyword options that every way to read takes. `Parser` describes them."""


def new_driver(
    *,
    dialect: str | ReadTable = "generic",
    name: str | None = None,
    encoding: str | None = None,
    framing: str | Framing | None = None,
    limits: Limits | None = None,
    on_error: Callable[[ReadError], object] | None = None,
    prefix: str | re.Pattern[str] | None = None,
) -> Driver:
    """A `Driver` for one source."""
    return Driver(
        dialects.get(dialect), name, encoding, framing, limits, on_error, prefix, _find_table
    )


def _find_table(name: str) -> ReadTable | None:
    return dialects.get(name) if name in dialects.NAMES else None
