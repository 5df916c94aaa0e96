"""Reads texts and writes values, with no I/O."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Generic, Never, TypedDict, Unpack, overload

from .. import dialects
from ..core import EOF, NEED_DATA, ReadTable, Syntax
from ..core.interrupts import raise_any_interrupt
from ..core.parse.driver import Answers, Driver, Goal, whole_reader
from ..core.signals import PAUSE
from ..core.write.writer import line_writer, read_back_with, write
from .advice import advise_by_whole_text
from .options import (
    Default,
    Item,
    Options,
    OtherOptions,
    Text,
    check_options,
    new_driver,
    typed_records,
    unknown_option,
)
from .parser import Parser, driver_of

WRITING_OPTIONS = "dialect", "width", "default"
_CHUNK = 256 * 1024
# By the names of the dialects. Finding a table takes as long as reading or writing a record.
_LINE_WRITERS: dict[str, Callable[[Any], str]] = {}
_WHOLE_READERS: dict[object, Callable[[Any, Any, Any], Any]] = {}
# By dialect and the `id` of a type, which its loader keeps alive. `A | B` would equal `B | A`.
_TYPED_LOADERS: dict[object, Callable[[Text], Any]] = {}
_MOST_TYPED_LOADERS = 256


def _fed(attempt: Callable[[], Any], fill: Callable[[], None]) -> Any:
    while (answer := attempt()) is NEED_DATA:
        fill()
    return answer


class DatumIterator(Answers, Generic[Item]):
    """The data of a text or a file. After a `ReadError`, the next call goes on.

    Its `parser` tells the `span` of the last datum, and has been fed what has been read.
    """

    def __init__(self, parser: Parser, read: Callable[[int], bytes | str]) -> None:
        self.parser = parser
        self._driver = driver = driver_of(parser)
        self._fill = functools.partial(driver.feed_from, read, _CHUNK)
        super().__init__(driver.quick, functools.partial(_fed, driver.read, self._fill), Goal.DATUM)

    if TYPE_CHECKING:

        def __next__(self) -> Item: ...

    def syntax(self) -> Iterator[Syntax]:
        """The remaining data, each as a `Syntax` with a span for every nested item."""
        get = functools.partial(_fed, self._driver.read_syntax, self._fill)
        return Answers(self._driver.quick, get, Goal.SYNTAX)

    def items(self) -> Iterator[Item]:
        """The items of the next list or vector, one at a time, without holding it."""
        return self._driver.items(self._fill)


def _piece_reader(text: Any, driver: Driver) -> Callable[[int], Any]:
    """Reads `text` a piece at a time, so that a large one is not copied whole."""
    try:
        whole = text if isinstance(text, str) else memoryview(text).cast("B")
    except TypeError as error:
        advice = "for an open file or a path, use load or iterload"
        raise TypeError(f"cannot read a {type(text).__name__} as text; {advice}") from error
    size = max(len(whole), 1) if driver.frames_by_chunks else _CHUNK
    edges = range(0, len(whole) + size, size)
    # Built-ins alone, so that no signal can come between the taking of a piece and its return.
    pieces = map(whole.__getitem__, map(slice, edges, edges[1:]))
    return functools.partial(next, itertools.chain(pieces, itertools.repeat(b"")))


@overload
def iterloads(
    text: Text, dialect: str | ReadTable = ..., *, type: type[Item], **options: Unpack[OtherOptions]
) -> DatumIterator[Item]: ...
@overload
def iterloads(
    text: Text,
    dialect: str | ReadTable = ...,
    *,
    type: object = ...,
    **options: Unpack[OtherOptions],
) -> DatumIterator[Any]: ...
def iterloads(
    text: Text, dialect: str | ReadTable = "generic", **options: Any
) -> DatumIterator[Any]:
    """Every datum of `text`."""
    check_options("iterloads", options)
    options["name"] = options.get("name") or "<string>"
    parser = Parser(dialect=dialect, **options)
    return DatumIterator(parser, _piece_reader(text, driver_of(parser)))


@overload
def loads(
    text: Text, dialect: str | ReadTable = ..., *, type: type[Item], **options: Unpack[OtherOptions]
) -> Item: ...
@overload
def loads(
    text: Text,
    dialect: str | ReadTable = ...,
    *,
    type: object = ...,
    **options: Unpack[OtherOptions],
) -> Any: ...
def loads(text: Text, dialect: str | ReadTable = "generic", **options: Any) -> Any:
    """The one datum of `text`. None, or more than one, is a `ReadError`."""
    if options or type(dialect) is not str:
        if len(options) == 1 and (hint := options.get("type")) is not None:
            load = _TYPED_LOADERS.get((id(hint), dialect)) or _new_typed_loader(hint, dialect)
            return load(text)
        check_options("loads", options)
        options["dialect"] = dialect
        return _whole_reader(options)(text, _load_by_parser, options)
    if dialect not in _WHOLE_READERS:
        _WHOLE_READERS[dialect] = _whole_reader({"dialect": dialect})
    return _WHOLE_READERS[dialect](text, _load_in_dialect, dialect)


read_back_with(loads)


def _new_typed_loader(hint: object, dialect: str | ReadTable) -> Callable[[Text], Any]:
    """`loads` with a type. Only a datum that is refused needs a parser, to find the wrong item."""
    read = _whole_reader({"dialect": dialect})
    convert = typed_records().reader_for(hint, dialects.get(dialect))

    def load(text: Text) -> Any:
        datum = read(text, _load_in_dialect, dialect)
        try:
            return convert(datum)
        except ValueError as error:
            raise_any_interrupt(error)
        return _load_by_parser(text, {"dialect": dialect, "type": hint}, None, PAUSE)

    if len(_TYPED_LOADERS) >= _MOST_TYPED_LOADERS:
        _TYPED_LOADERS.clear()
    return _TYPED_LOADERS.setdefault((id(hint), dialect), load)


def _whole_reader(options: dict[str, Any]) -> Callable[[Any, Any, Any], Any]:
    """What reads a text with no parser where it can, and else calls its second argument."""
    plain = options.keys() <= {"dialect", "name"}
    read = plain and whole_reader(dialects.get(options["dialect"]))
    return read or (lambda text, finish, options: finish(text, options, None, PAUSE))


def _load_in_dialect(text: Text, dialect: str | ReadTable, scanner: object, value: object) -> Any:
    return _load_by_parser(text, {"dialect": dialect}, scanner, value)


def _load_by_parser(text: Any, options: Options, scanner: Any, value: Any) -> Any:
    """The rest of `loads`. The `scanner`, if there is one, has begun, and may have the `value`."""
    options["name"] = options.get("name") or "<string>"
    driver = new_driver(**options)
    driver.advise = advise_by_whole_text
    if scanner is None:
        fill = functools.partial(driver.feed_from, _piece_reader(text, driver), _CHUNK)
        read: Callable[[], Any] = functools.partial(_fed, driver.read, fill)
        if len(text) <= _CHUNK:  # fed with its end, so that an error's advice is as in the C
            fill()
            fill()
    else:
        driver.take_over(text, scanner, has_datum=value is not PAUSE)
        read = driver.read
    if value is PAUSE and (value := read()) is EOF:
        raise driver.no_datum()
    if read() is not EOF:
        driver.handle(driver.second_datum())
    return value


class _WritingOptions(TypedDict, total=False):
    width: int | None
    default: Default | None


def _dumps(
    value: object,
    dialect: str | ReadTable = "generic",
    *,
    width: int | None = None,
    default: Default | None = None,
    **unknown: Never,
) -> str:
    if unknown:
        raise unknown_option("dumps", next(iter(unknown)), WRITING_OPTIONS)
    return write(value, dialects.get(dialect), width, default)


# It shows that signature but has its own, since defaults take a tenth of the time for a record.
@functools.wraps(_dumps, assigned=())
def dumps(
    value: object, dialect: str | ReadTable = "generic", **options: Unpack[_WritingOptions]
) -> str:
    """The text of `value`, which reads back equal: one line, or indented to fit `width`.

    A value that the dialect cannot say is a `ValueError`; an unknown type is a `TypeError`.
    But if `default` is given, what `default(value)` returns is written in that value's place.
    """
    if options:
        return _dumps(value, dialect, **options)
    if type(dialect) is not str:  # a table is not kept alive here
        return line_writer(dialects.get(dialect))(value)
    if dialect not in _LINE_WRITERS:
        _LINE_WRITERS[dialect] = line_writer(dialects.get(dialect))
    return _LINE_WRITERS[dialect](value)


def encode(datum: Any, **options: Unpack[Options]) -> bytes:
    """The bytes that `send` would send for `datum`, on a connection with these options."""
    by_name = all(type(option) is str for option in options.values())
    return (_kept_encoder if by_name else _encoder)(**options)(datum)


def _encoder(**options: Any) -> Callable[[object], bytes]:
    check_options("encode", options)
    return new_driver(**options).encode


_kept_encoder = functools.lru_cache(maxsize=32)(_encoder)
