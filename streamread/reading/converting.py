"""`convert`: `type=` for a datum that has been read already."""

from typing import Any, overload

from .. import dialects
from ..core import LimitError, OverLimit, ReadError, ReadTable, Syntax, ValidationError
from ..core.mismatch import Mismatch, node_at
from ..core.positions import BEGINNING
from ..data.plain_data import is_all_text
from ..data.typed import reader_for
from .options import Item


@overload
def convert(datum: object, type: type[Item], *, dialect: str | ReadTable | None = None) -> Item: ...
@overload
def convert(datum: object, type: object, *, dialect: str | ReadTable | None = None) -> Any: ...
def convert(datum: object, type: object, *, dialect: str | ReadTable | None = None) -> Any:
    """The instance of `type` that `datum` stands for, as the option `type=` would give it.

    `dialect` is the one that read the datum. Without it, a list that holds nothing but strings
    and lists is taken for `sexplib`'s, and any other datum for `generic`'s. Only a `Syntax` has
    places, so for a plain datum the `position` of a `ValidationError` is always 1:1.
    """
    syntax = datum if isinstance(datum, Syntax) else None
    value = syntax.value if syntax else datum
    read = reader_for(
        type, dialects.get(dialect or ("sexplib" if is_all_text(value) else "generic"))
    )
    try:
        return read(value)
    except (Mismatch, OverLimit) as failure:
        raise _error(failure, syntax) from failure.__cause__


def _error(failure: Mismatch | OverLimit, syntax: Syntax | None) -> ReadError:
    route = failure.route if isinstance(failure, Mismatch) else ()
    position = node_at(syntax, route).span.start if syntax else BEGINNING
    if isinstance(failure, OverLimit):
        too_much = LimitError(str(failure), "<datum>", position)
        too_much.limit = "fixed"
        return too_much
    error = ValidationError(str(failure), "<datum>", position)
    error.path = failure.path
    return error
