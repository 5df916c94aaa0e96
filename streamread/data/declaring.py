"""`@record`, by which a class departs from the usual way to read and write it."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeVar, overload

from ..core import Keyword, Symbol

Style = Literal["keys", "lists", "pairs"]
_Class = TypeVar("_Class", bound=type)
_ATTRIBUTE = "__streamread_record__"


class Declaration(NamedTuple):
    """The arguments of `record`."""

    head: str | Symbol | Keyword | None = None
    positional: int = 0
    style: Style | None = None
    strict: bool = False


def declaration_of(cls: type) -> Declaration | None:
    """What `record` said of `cls`. A subclass inherits all but the head, which names one class."""
    found: Declaration | None = getattr(cls, _ATTRIBUTE, None)
    return found if found is None or _ATTRIBUTE in vars(cls) else found._replace(head=None)


@overload
def record(head: _Class, /) -> _Class: ...
@overload
def record(
    head: str | Symbol | Keyword | None = None,
    positional: int = 0,
    style: Style | None = None,
    strict: bool = False,
) -> Callable[[_Class], _Class]: ...
def record(
    head: type | str | Symbol | Keyword | None = None,
    positional: int = 0,
    style: Style | None = None,
    strict: bool = False,
) -> object:
    """Decorates a class for which the defaults of `type=` and `dumps` do not fit.

    `head` takes the place of the class's name; with `""`, no head is written. The first
    `positional` fields are written with no names, and the others in `style`: `"keys"`,
    `"lists"` or `"pairs"`. With `strict`, reading a name that no field has is an error.
    """
    if isinstance(head, type):
        return record()(head)
    if not isinstance(head, str | Symbol | Keyword | None):
        raise TypeError(f"head must be a str, a Symbol or a Keyword, not {type(head).__name__}")
    if type(positional) is not int or positional < 0:
        raise ValueError(f"positional must be a count of fields, not {positional!r}")
    if style not in (None, "keys", "lists", "pairs"):
        raise ValueError(f'style must be "keys", "lists" or "pairs", not {style!r}')

    def declare(cls: _Class) -> _Class:
        setattr(cls, _ATTRIBUTE, Declaration(head, positional, style, strict))
        return cls

    return declare
