"""The keyword options that every way to read takes, and the parser that they describe."""

import functools
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypedDict

from .. import dialects
from ..core import Framing, Limits, ReadError, ReadTable
from ..core.parse.driver import Driver
from .advice import advise

# `Item` is what a reader delivers. Python 3.11 has no defaults for type variables, but type
# checkers do, and they know `typing_extensions` whether it is installed or not.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Item = TypeVar("Item", default=Any)
else:
    from typing import TypeVar

    Item = TypeVar("Item")


Text = str | bytes | bytearray | memoryview
Default = Callable[[Any], object]
Envelope = str | re.Pattern[str]


class OtherOptions(TypedDict, total=False):
    """Every option but `dialect` and `type`, for the signatures that name those themselves."""

    name: str | None
    encoding: str | None
    framing: str | Framing | None
    limits: Limits | None
    on_error: Callable[[ReadError], object] | None
    prefix: str | re.Pattern[str] | None
    envelope: Envelope | Sequence[Envelope] | None
    default: Default | None


class UntypedOptions(OtherOptions, total=False):
    """Every option but `type`, for the overloads that name that one themselves."""

    dialect: str | ReadTable


class Options(UntypedOptions, total=False):
    """The keyword options that every way to read takes. `Parser` describes them."""

    type: object


OPTION_NAMES = Options.__optional_keys__
#: Our names for what other libraries' readers and writers call by these.
_OUR_NAMES = {
    "indent": "width",
    "pretty_print": "width",
    "object_hook": "type",
    "object_pairs_hook": "type",
    "cls": "type",
    "errors": "on_error",
    "enc_hook": "default",
}


def check_options(call: str, given: Iterable[str], also: Collection[str] = ()) -> None:
    """Refuse a keyword that is no option. `also` has the other keywords that `call` takes."""
    if not OPTION_NAMES.issuperset(given):
        wrong = next(name for name in given if name not in OPTION_NAMES)
        raise unknown_option(call, wrong, {*OPTION_NAMES, *also})


def unknown_option(call: str, wrong: str, known: Collection[str]) -> TypeError:
    """The error for the keyword `wrong`, given to `call`, which takes those that are `known`."""
    import difflib

    meant = _OUR_NAMES.get(wrong, wrong)
    same_stem = [name for name in known if name[:4] == meant[:4]]
    nearest = difflib.get_close_matches(meant, same_stem or known, 1, 0 if same_stem else 0.6)
    advice = f"did you mean {nearest[0]!r}?" if nearest else f"it takes {', '.join(sorted(known))}"
    return TypeError(f"{call}() got an unexpected keyword argument {wrong!r}; {advice}")


def new_driver(
    *,
    dialect: str | ReadTable = "generic",
    name: str | None = None,
    encoding: str | None = None,
    framing: str | Framing | None = None,
    limits: Limits | None = None,
    on_error: Callable[[ReadError], object] | None = None,
    prefix: str | re.Pattern[str] | None = None,
    envelope: Envelope | Sequence[Envelope] | None = None,
    type: object = None,
    default: Default | None = None,
) -> Driver:
    """A `Driver` for one source."""
    table = dialects.get(dialect)
    convert = None if type is None else typed_records().reader_for(type, table)
    return Driver(
        table,
        name,
        encoding,
        framing,
        limits,
        on_error,
        prefix,
        convert=convert,
        advise=advise,
        default=default,
        envelope=envelope,
    )


class _TypedRecords(Protocol):
    def reader_for(self, hint: object, table: ReadTable) -> Callable[[Any], Any]: ...


@functools.cache
def typed_records() -> _TypedRecords:
    """The package `data.typed`. A program that asks for no type does not wait for its import."""
    from ..data import typed

    return typed
