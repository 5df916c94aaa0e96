"""Values that remember how they were spelled, where the usual spelling would mean something else.

Each equals, hashes and prints as the plain value. Only the dialect that made it writes it in a
special way. Users' pickles name these classes.
"""

from typing import Any, Self

from ...core import ReadTable, Symbol


class SpelledNumber:
    """A number that is made from a plain one and its `text`."""

    __slots__ = ()
    text: str

    def __new__(cls, value: Any, text: str = "") -> Self:
        self: Self = super().__new__(cls, value)  # type: ignore[call-arg]
        object.__setattr__(self, "text", text or str(value))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        number: Any = self
        return type(self), (+number, self.text)  # `+` gives the plain value


class _KicadNumber(SpelledNumber):
    __slots__ = ()

    def __str__(self) -> str:
        return self.text


class KicadFloat(_KicadNumber, float):
    """A token such as `1.10`, which may be a pad's name. `str` gives its spelling."""


class KicadInt(_KicadNumber, int):
    """The token `-0`."""


class DefaultFloat(SpelledNumber, float):
    """A Common Lisp float such as `0.1`, whose precision is left to whoever reads it."""


class ShortDefaultFloat(float):
    """The same, where the value tells the spelling. The scanner makes these by itself."""

    __slots__ = ()


class ExactComplex(SpelledNumber, complex):
    """A Scheme number such as `1/3+2i`, whose parts are not floats."""


class U8Vector(bytes):
    """A bytevector that was spelled `#u8(`, as in R7RS, and not `#vu8(`."""

    __slots__ = ()


class DuneString(str):
    """A string such as `"\\%{x}"`, in which dune must not expand what looks like a variable."""

    text: str

    def __new__(cls, value: str, text: str = "") -> Self:
        self = super().__new__(cls, value)
        self.text = text
        return self


class SpelledSymbol(Symbol):
    """A symbol with its `text`."""

    __slots__ = ("text",)
    text: str

    def __init__(self, name: str, text: str) -> None:
        super().__init__(name)
        object.__setattr__(self, "text", text)

    def __eq__(self, other: object) -> bool:
        return self.name == other.name if isinstance(other, Symbol) else NotImplemented

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __lt__(self, other: Any) -> bool:
        return self != other and super().__lt__(other)

    def __le__(self, other: Any) -> bool:
        return self == other or super().__le__(other)

    def __gt__(self, other: Any) -> bool:
        return not self <= other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __hash__(self) -> int:
        return hash(Symbol(self.name))

    def __repr__(self) -> str:
        return repr(Symbol(self.name))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.text)


class SmtSymbol(SpelledSymbol):
    """An SMT-LIB symbol such as `|exit|`, to which the bars make a difference."""

    __slots__ = ()


class LispSymbol(SpelledSymbol):
    """A Common Lisp symbol such as `|A:B|`, whose name does not show where a package ends."""

    __slots__ = ()


def write_spelled(value: SpelledNumber | SpelledSymbol | DuneString, table: ReadTable) -> str:
    """The writer for any of the classes that have a `text`."""
    return value.text
