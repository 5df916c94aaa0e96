"""Tags such as `#acme/point`, and the two that EDN has built in: `#inst` and `#uuid`."""

import re
from datetime import UTC, datetime, timedelta, timezone
from typing import Any
from uuid import UUID

from ...core import (
    EOF,
    BuildShortcut,
    Form,
    MacroStream,
    ReadTable,
    Symbol,
    Tagged,
    WriteShortcut,
    excerpt,
    unwritable,
)

# The Python type that each tag reads as.
_BUILT_IN_TAGS = {"inst": datetime, "uuid": UUID}
# RFC 3339, but Clojure lets it stop after any field.
_INSTANT = re.compile(
    r"(\d{4})(?:-(\d\d)(?:-(\d\d)(?:T(\d\d)(?::(\d\d)(?::(\d\d)(?:\.(\d++))?)?)?)?)?)?"
    r"(?:Z|([-+])([01]\d|2[0-3]):([0-5]\d))?",
    re.ASCII,
)
# The whole form, as programs print it, which Python reads faster by itself.
_WHOLE_INSTANT = re.compile(
    r"\d{4}-\d\d-\d\dT(?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d{1,9})?(?:Z|[-+]\d\d:[0-5]\d)", re.ASCII
)
# Java lets a group leave out its leading zeros.
_UUID_GROUPS = (8, 4, 4, 4, 12)
_UUID = re.compile("-".join(f"([0-9a-fA-F]{{1,{size}}})" for size in _UUID_GROUPS))


def _fields(pattern: re.Pattern[str], text: Any, tag: str, example: str) -> tuple[str, ...]:
    match = pattern.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        found = f", not {excerpt(text)}" if isinstance(text, str) else ""
        raise ValueError(f'`#{tag}` needs a string such as "{example}"{found}')
    return match.groups("")


def _read_instant(text: Any) -> datetime:
    if type(text) is str and _WHOLE_INSTANT.fullmatch(text):
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass  # a leap second, or a fault to be worded below
    fields = _fields(_INSTANT, text, "inst", "1985-04-12T23:20:50.52Z")
    year, month, day = (int(field or 1) for field in fields[:3])
    hour, minute, second = (int(field or 0) for field in fields[3:6])
    fraction, sign, hours, minutes = fields[6:]
    offset = timedelta(hours=int(sign + hours or 0), minutes=int(sign + minutes or 0))
    leap = minute == 59 and second == 60  # which is the first second of the next minute
    try:
        microsecond = int(fraction[:6].ljust(6, "0"))
        moment = datetime(year, month, day, hour, minute, second - leap, microsecond)
        return moment.replace(tzinfo=timezone(offset)) + timedelta(seconds=leap)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{excerpt(text)} is not an instant: {error}") from None


def _read_uuid(text: Any) -> UUID:
    groups = _fields(_UUID, text, "uuid", "f81d4fae-7dec-11d0-a765-00a0c91e6bf6")
    return UUID("".join(map(str.zfill, groups, _UUID_GROUPS)))


def _write_instant(moment: datetime, table: ReadTable) -> str:
    offset = moment.utcoffset()
    if offset is None:
        raise unwritable(moment, table, "it has no time zone; give it a tzinfo")
    try:
        shown = moment.astimezone(UTC) if offset % timedelta(minutes=1) else moment
    except OverflowError as error:
        raise unwritable(moment, table, str(error)) from None
    digits = "microseconds" if shown.microsecond % 1000 else "milliseconds"
    return f'#inst "{datetime.isoformat(shown, timespec=digits)}"'


def _write_uuid(value: UUID, table: ReadTable) -> str:
    return f'#uuid "{UUID.__str__(value)}"'


async def read_prefix_symbol(stream: MacroStream, what: str) -> str:
    """The symbol after `#` or `#:`. A fault is only reported, so that the datum is passed too."""
    text = await stream.read_token()
    if await stream.peek() is EOF:
        raise stream.incomplete(what)
    if not stream.table.reads_as(text, Symbol(text)):
        await stream.report(stream.error(f"{what} must be a symbol, not {excerpt(text)}"))
    return text


def is_tag(text: str, table: ReadTable) -> bool:
    """Whether `text` may follow `#` as a tag."""
    return text[:1].isalpha() and table.reads_as(text, Symbol(text))


def write_tagged(value: Tagged, table: ReadTable) -> Form:
    """`value` as `#tag datum`."""
    tag = value.tag
    if not (isinstance(tag, str) and is_tag(tag, table)):
        raise unwritable(value, table, "a tag must be a symbol that begins with a letter")
    if tag in _BUILT_IN_TAGS:
        raise unwritable(value, table, f"it would read back as a {_BUILT_IN_TAGS[tag].__name__}")
    return Form(f"#{tag} ", [value.value])


def with_tags(table: ReadTable) -> ReadTable:
    """`table`, reading and writing `datetime` and `UUID`, and writing `Tagged`."""
    return (
        table.with_tag("inst", BuildShortcut(_read_instant, datetime))
        .with_tag("uuid", BuildShortcut(_read_uuid, UUID))
        .with_writer(Tagged, write_tagged)
        .with_writer(datetime, WriteShortcut(_write_instant, '#inst "', '"'))
        .with_writer(UUID, WriteShortcut(_write_uuid, '#uuid "', '"'))
    )
