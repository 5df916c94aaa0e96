"""`clojure`: source files and what a REPL prints. It is `edn` plus the syntax of code, as data.

A sign that Clojure reads as a list of two is that list here. Any other is a `Tagged`, with a tag
that no symbol could be, so it is never taken for a tag of the user's.
"""

import dataclasses
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..core import (
    EOF,
    SKIP,
    Brackets,
    Form,
    MacroStream,
    Pairs,
    ReadTable,
    Signal,
    Symbol,
    Tagged,
    Vector,
    WriteShortcut,
    unwritable,
)
from . import edn
from ._parts import edn_atoms, edn_collections, keys
from ._parts.edn_tags import read_prefix_symbol, write_tagged
from ._parts.escapes import check_text
from ._parts.prefixes import quote, tagging

_DEREF, _UNQUOTE = "clojure.core/deref", "clojure.core/unquote"
# By the head of the list that each is read as.
_SIGNS = {"quote": "'", "var": "#'", _DEREF: "@", _UNQUOTE: "~", f"{_UNQUOTE}-splicing": "~@"}
_CONDITIONALS = ("?", "?@")
_BLANKS = " \t\n\r\f\v" + edn_atoms.EXTRA_BLANKS
# Clojure 1.12 names the class of an array `String/1`.
_ARRAY_CLASS = re.compile(r"([^:/][^/]*)/[1-9]")
_ESCAPE_PAIR = re.compile(r"\\.", re.DOTALL)


class BigInt(int):
    """A small integer that was spelled with `N`, so that arithmetic on it cannot overflow."""

    __slots__ = ()


def _number(text: str) -> object:
    value = edn_atoms.NUMBERS.parse(text)
    has_suffix = type(value) is int and text[-1] == "N" and "r" not in text.lower()  # `36rN` is 23
    return BigInt(value) if has_suffix and edn_atoms.fits_long(value) else value


def _check_name(text: str) -> None:
    if text.startswith("::") and text != "::/" and edn_atoms.is_name(text[1:]):
        return
    array = _ARRAY_CLASS.fullmatch(text)
    edn_atoms.check_name(array[1] if array else text)


def _has_tag(value: Any, *tags: str) -> bool:
    return type(value) is Tagged and value.tag in tags


def _has_no_pairs(items: Sequence[Any]) -> bool:
    """Whether the keys of a map are unknown until its reader conditionals are resolved."""
    if len(items) % 2:
        return any(_has_tag(item, *_CONDITIONALS) for item in items)
    return any(_has_tag(key, "?@") for key in items[::2])


def _build_map(items: list[Any]) -> dict[Any, Any] | Tagged:
    return Tagged("{", items) if _has_no_pairs(items) else keys.build_map(items)


def _keeps_prefix(prefix: str, entries: Any) -> bool:
    """Whether `#` and `prefix`, such as `:ns`, must stay before a map: its keys cannot take it."""
    if not isinstance(entries, Mapping):
        return _has_tag(entries, "{")
    return prefix.startswith("::") or any(
        _has_tag(key, *_CONDITIONALS, "^", "=") for key in entries
    )


async def _read_namespaced_map(stream: MacroStream, colon: str) -> dict[Any, Any] | Tagged:
    colons, namespace = ":", ""
    if await stream.peek() == ":":
        colons += str(await stream.getc())
    if colons == ":" or await stream.peek() not in ("{", *_BLANKS):
        namespace = await read_prefix_symbol(stream, "the namespace of a map")
    entries = await stream.read()
    if not (type(entries) is dict or _has_tag(entries, "{")) or "/" in namespace:
        raise stream.error("`#:` needs a namespace with no `/` and then a map, as in `#:ns{:a 1}`")
    if _keeps_prefix(colons + namespace, entries):
        return Tagged(colons + namespace, entries)
    return edn_collections.in_namespace(stream, namespace, entries)


def _check_metadata(metadata: Any, value: Any) -> None:
    # Clojure 1.12 takes a vector of types, and a conditional may give any metadata.
    edn_collections.check_metadata(metadata, value, (Vector, Tagged))


async def _read_metadata(stream: MacroStream, caret: str) -> Tagged:
    pair = [await stream.read(), await stream.read()]
    _check_metadata(*pair)
    return Tagged("^", pair)


async def _read_conditional(stream: MacroStream, tag: str) -> Tagged:
    if await stream.peek() == "@":
        tag += str(await stream.getc())
    while (char := await stream.peek()) is not EOF and char in _BLANKS:
        await stream.getc()
    if char is EOF:
        raise stream.incomplete(f"`#{tag}`")
    if char != "(":
        await stream.report(stream.error(f"`#{tag}` needs a list, as in `#{tag}(:clj [1])`"))
        return Tagged(tag, await stream.read())
    await stream.getc()
    return Tagged(tag, await stream.read_until(")"))


async def _read_pattern(stream: MacroStream, sign: str) -> Tagged:
    """The text stays as written: its backslashes are for Java's regular expressions."""
    pattern = io.StringIO(newline="")  # a list of the parts would cost far more than their text
    pattern.write(await stream.take_until('"\\'))
    while (char := await stream.getc()) != '"':
        if char is EOF or (escaped := await stream.getc()) is EOF:
            raise stream.incomplete("a regular expression")
        pattern.write(char + escaped + await stream.take_until('"\\'))
    return Tagged('"', pattern.getvalue())


async def _skip_line(stream: MacroStream, bang: str) -> Signal:
    await stream.skip_until("\r\n")
    return SKIP


def _sign_of(value: Any) -> str | None:
    is_pair = isinstance(value, list | tuple) and len(value) == 2 and type(value[0]) is Symbol
    return _SIGNS.get(value[0].name) if is_pair else None


def _write_list(items: Sequence[Any], table: ReadTable) -> Form:
    sign = _sign_of(items)
    if sign is None:
        return Form("(", items, ")")
    would_splice = sign == "~" and _sign_of(items[1]) == "@"
    return Form("~ " if would_splice else sign, items[1:])


def _write_pattern(value: Tagged, table: ReadTable) -> str:
    text = value.value
    if not isinstance(text, str) or not {'"', "\\"}.isdisjoint(_ESCAPE_PAIR.sub("", text)):
        raise unwritable(value, table, 'a pattern is text with each `"` and last `\\` escaped')
    check_text(text, value, table)
    return f'#"{str.__str__(text)}"'


def _is_map_prefix(tag: str, table: ReadTable) -> bool:
    namespace = tag[2:] if tag.startswith("::") else tag[1:]
    return tag == "::" or ("/" not in namespace and table.reads_as(namespace, Symbol(namespace)))


def _write_tagged(value: Tagged, table: ReadTable) -> Form | str:
    match value.tag, value.value:
        case '"', _:
            return _write_pattern(value, table)
        case "`", form:
            return Form("`", [form])
        case "=", form:
            return Form("#=", [form])
        case "(", list(items) | tuple(items):
            return Form("#(", items, ")")
        case "?" | "?@" as tag, list(items) | tuple(items):
            return Form(f"#{tag}(", items, ")", pairs=True)
        case "{", list(items) | tuple(items) if _has_no_pairs(items):
            return Form("{", items, "}")
        case "^", list([metadata, form]) | tuple([metadata, form]):
            try:
                _check_metadata(metadata, form)
            except ValueError as error:
                raise unwritable(value, table, str(error)) from None
            return Form("^", [metadata, form], pairs=True)
        case str(tag), entries if tag.startswith(":") and _is_map_prefix(tag, table):
            if _keeps_prefix(tag, entries):
                return Form(f"#{tag}", [entries])
    return write_tagged(value, table)


TABLE = (
    edn.TABLE.replace(
        name="clojure",
        numbers=dataclasses.replace(edn_atoms.NUMBERS, parse=_number),
        check=_check_name,
        checked=":/",
    )
    .with_brackets("{", "}", Pairs(_build_map))
    .with_strings(edn_atoms.strings("'@`~%"))
    .with_macro("'", quote("quote"), terminating=False)
    .with_macro("@", quote(_DEREF))
    .with_macro("~", quote(_UNQUOTE))
    .with_dispatch("~", "@", quote(f"{_UNQUOTE}-splicing"))
    .with_macro("`", tagging("`"))
    .with_macro("^", _read_metadata)
    .with_dispatch("#", "^", _read_metadata)
    .with_dispatch("#", "'", quote("var"))
    .with_dispatch("#", '"', _read_pattern)
    .with_dispatch("#", "(", Brackets(")", lambda items: Tagged("(", items)))
    .with_dispatch("#", "?", _read_conditional)
    .with_dispatch("#", "=", tagging("="))
    .with_dispatch("#", ":", _read_namespaced_map)
    .with_dispatch("#", "!", _skip_line)
    .with_writer(BigInt, lambda value, table: f"{value:d}N")
    .with_writer(list, WriteShortcut(_write_list, "(", ")", unless=_SIGNS))
    .with_writer(Tagged, _write_tagged)
    .trusted()
)
