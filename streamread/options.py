"""The keyword options that every way to read takes, and the parser that they describe."""

from collections.abc import Callable
from typing import TypedDict

from . import dialects
from .core import Limits, ReadError, ReadTable
from .core.parse.driver import Driver


class Options(TypedDict, total=False):
    """The keyword options that every way to read takes. `Parser` describes them."""

    dialect: str | ReadTable
    name: str | None
    encoding: str | None
    framing: str | None
    limits: Limits | None
    on_error: Callable[[ReadError], object] | None


def new_driver(
    *,
    dialect: str | ReadTable = "generic",
    name: str | None = None,
    encoding: str | None = None,
    framing: str | None = None,
    limits: Limits | None = None,
    on_error: Callable[[ReadError], object] | None = None,
) -> Driver:
    """A `Driver` for one source."""
    return Driver(dialects.get(dialect), name, encoding, framing, limits, on_error)
