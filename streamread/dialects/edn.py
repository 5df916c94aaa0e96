"""`edn`: what Clojure prints, read as `clojure.edn` reads it."""

import math
import re
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import Any

from ..core import (
    EOF,
    NEED_DATA,
    Brackets,
    Char,
    Form,
    Keyword,
    MacroStream,
    Numbers,
    Pairs,
    ReadTable,
    Shortcut,
    Strings,
    Symbol,
    Tagged,
    TokenError,
    Vector,
    excerpt,
    integer_text,
    unwritable,
)
from ._parts import characters, escapes, keys, numbers
from ._parts.comments import datum_comment
from ._parts.edn_tags import BUILT_IN_TAGS, with_built_in_tags
from ._parts.foreign import naming_owners, refuse_sharp
from ._parts.names import constituent, refuse_mistakes
from ._parts.prefixes import vector_writer

# The comma, and what Java calls white space beyond the usual.
_BLANKS = (
    ",\x1c\x1d\x1e\x1f\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006"
    "\u2008\u2009\u200a\u2028\u2029\u205f\u3000"
)
_CODE_MARKS = "@`~"
_CODE_MARK = re.compile(f"[{_CODE_MARKS}]")
_NUMBER_START = re.compile(r"[+-]?\d")
_INTEGER = re.compile(
    r"([+-]?)(?:(?P<r10>0|[1-9][0-9]*+)N?|0[xX](?P<r16>[0-9a-fA-F]++)N?|0(?P<r8>[0-7]++)N?"
    r"|([1-9][0-9]?)[rR](?P<any>[0-9a-zA-Z]++))"
)
_FLOAT = re.compile(r"([+-]?[0-9]++(\.[0-9]*+)?(?:[eE]([+-]?[0-9]++))?)(M?)")
_LARGEST_EXPONENT = 2**31 - 1  # of Java's BigDecimal
_SCHEME_BOOLEANS = ("t", "f", "true", "false")
_SYMBOLIC_FLOATS = {"Inf": math.inf, "-Inf": -math.inf, "NaN": math.nan}
_CHARACTER_NAMES = {
    "newline": "\n",
    "space": " ",
    "tab": "\t",
    "backspace": "\b",
    "formfeed": "\f",
    "return": "\r",
}
_CHARACTER_CODE = re.compile(r"u([0-9a-fA-F]{4})|o([0-3]?[0-7]{1,2})")
# The EDN specification has only these, so only these are written.
_ESCAPES = {"t": "\t", "r": "\r", "n": "\n", **escapes.QUOTING_ESCAPES}
_OCTAL_ESCAPE = r"([0-3][0-7]{2}|[0-7]{1,2}(?![^\s,;^#(){}\[\]\\]))"


def _number(text: str) -> int | float | Fraction | Decimal | None:
    if not _NUMBER_START.match(text):
        return None
    value: int | Fraction | None = None
    if match := _INTEGER.fullmatch(text):
        group = str(match.lastgroup)
        radix = int(match[5] or group[1:])
        value = numbers.rational(match[1] + match[group], radix) if 2 <= radix <= 36 else None
    elif (match := _FLOAT.fullmatch(text)) and any(match.groups()[1:]):
        if not match[4]:
            return float(text)
        if abs(numbers.integer(match[3] or "0")) > _LARGEST_EXPONENT:
            raise ValueError(f"the exponent of {excerpt(text)} is too large")
        return Decimal(match[1])
    elif "/" in text:
        value = numbers.rational(text)
    if value is None:
        raise ValueError(f"{excerpt(text)} is not a number, and a symbol cannot begin like one")
    return value


def _is_part(text: str) -> bool:
    """Whether `text` may be a symbol's namespace, or its name."""
    return text[:1] not in "/0123456789" and not text.endswith(":")


def _is_name(text: str) -> bool:
    """Clojure's rule. Like its pattern, this lets a keyword's colon stand as the first letter."""
    if "::" in text or _NUMBER_START.match(text):
        return False
    if text in ("/", ":/") or text.endswith("//"):
        return (len(text) < 3 and text != "//") or _is_part(text[:-2])
    return all(map(_is_part, text.rsplit("/", 1)))


def _check_name(text: str) -> None:
    if text[0] != ":":  # programs make keywords of any text, such as a header that has a BOM
        refuse_mistakes(text)
    if mark := _CODE_MARK.search(text):
        raise TokenError(f"{excerpt(mark[0])} cannot be part of an edn name", mark.start())
    if not _is_name(text):
        raise ValueError(
            f"{excerpt(text)} is not a valid {'keyword' if text[0] == ':' else 'symbol'}"
        )


def _character(name: str) -> str | None:
    if match := _CHARACTER_CODE.fullmatch(name):
        return escapes.character(int(match[1], 16) if match[1] else int(match[2], 8))
    return _CHARACTER_NAMES.get(name)


async def _read_symbolic(stream: MacroStream, sharp: str) -> float | None:
    name = await stream.read_token()
    if name not in _SYMBOLIC_FLOATS:
        if not name and await stream.peek() is EOF:
            raise stream.incomplete("`##`")
        why = f"{excerpt('##' + name)} is not one of `##Inf`, `##-Inf` and `##NaN`"
        await stream.refuse(stream.error(why))
    return _SYMBOLIC_FLOATS.get(name)


async def _read_prefix_symbol(stream: MacroStream, what: str) -> str:
    """The symbol after `#` or `#:`. A fault is only reported, so that the datum is passed too."""
    text = await stream.read_token()
    if await stream.peek() is EOF:
        raise stream.incomplete(what)
    if not stream.table.reads_as(text, Symbol(text)):
        await stream.report(stream.error(f"{what} must be a symbol, not {excerpt(text)}"))
    return text


async def _read_tagged(stream: MacroStream, sharp: str) -> Tagged | None:
    first = await stream.peek()
    if first is EOF or not first.isalpha():
        await refuse_sharp(stream)
        return None
    tag = await _read_prefix_symbol(stream, "a tag")
    if tag in _SCHEME_BOOLEANS and await stream.peek() in (")", "]", "}"):
        raise stream.error(naming_owners(tag, stream.table.name))
    return Tagged(tag, await stream.read())


def _is_tag(text: str, table: ReadTable) -> bool:
    return text[:1].isalpha() and table.reads_as(text, Symbol(text))


def _plain_tag(text: str, table: ReadTable) -> Tagged | None:
    plain = text not in _SCHEME_BOOLEANS and _is_tag(text, table)
    return Tagged(text, NEED_DATA) if plain else None


def _in_namespace(key: Any, namespace: str) -> Any:
    if type(key) not in (Keyword, Symbol):
        return key
    if "/" not in key.name or key.name == "/":
        return type(key)(f"{namespace}/{key.name}")
    return type(key)(key.name.removeprefix("_/"))


async def _read_namespaced_map(stream: MacroStream, colon: str) -> dict[Any, Any]:
    namespace = await _read_prefix_symbol(stream, "the namespace of a map")
    entries = await stream.read()
    if type(entries) is not dict or "/" in namespace:
        raise stream.error("`#:` needs a namespace with no `/` and then a map, as in `#:ns{:a 1}`")
    stream.reserve(len(namespace) * len(entries) // 4)
    pairs = ((_in_namespace(key, namespace), value) for key, value in entries.items())
    return keys.build_map(list(chain.from_iterable(pairs)))


async def _skip_metadata(stream: MacroStream, caret: str) -> Any:
    """`^:private x` is `x`: metadata is no part of a value."""
    metadata, value = await stream.read(), await stream.read()
    if not isinstance(metadata, Symbol | Keyword | str | dict):
        raise stream.error("metadata must be a symbol, a keyword, a string or a map")
    if not isinstance(value, Symbol | list | Vector | dict | frozenset | Tagged):
        raise stream.error("only a symbol, a collection or a tagged value can have metadata")
    return value


async def _refuse_code(stream: MacroStream, mark: str) -> None:
    await stream.report(stream.error(f"{excerpt(mark)} belongs to Clojure code, not to edn"))
    await stream.read()


def _unicode_escape(char: str) -> str:
    return "\\u" + char.encode("utf-16-be").hex(" ", 2).replace(" ", "\\u")


def _write_int(value: int, table: ReadTable) -> str:
    return integer_text(value) + "N" * (not -(2**63) <= value < 2**63)


def _write_float(value: float, table: ReadTable) -> str:
    if math.isfinite(value):
        return float.__repr__(value)
    return "##NaN" if math.isnan(value) else "##Inf" if value > 0 else "##-Inf"


def _write_decimal(value: Decimal, table: ReadTable) -> str:
    if not value.is_finite() or abs(value.adjusted()) > _LARGEST_EXPONENT:
        raise unwritable(value, table)
    return f"{value}M"


_write_bmp_character = characters.character_writer(
    "\\", {**_CHARACTER_NAMES, "u002c": ","}, "u{:04x}"
)


def _write_character(char: Char, table: ReadTable) -> str:
    if char.value > "\uffff":
        raise unwritable(char, table, "a Clojure character has 16 bits; write a string")
    return _write_bmp_character(char, table)


def _write_tagged(value: Tagged, table: ReadTable) -> Form:
    tag = value.tag
    if not (isinstance(tag, str) and _is_tag(tag, table)):
        raise unwritable(value, table, "a tag must be a symbol that begins with a letter")
    if tag in BUILT_IN_TAGS:
        raise unwritable(value, table, f"it would read back as a {BUILT_IN_TAGS[tag].__name__}")
    return Form(f"#{tag} ", [value.value])


def _check_keys(holder: Iterable[Any], table: ReadTable) -> None:
    """Refuse keys that would not read back. To Clojure a list equals a vector, and NaN is one."""
    if {Keyword, Symbol, str}.issuperset(map(type, holder)):
        return
    try:
        as_read = [math.nan if key != key else keys.frozen(key, tuple) for key in holder]
        keys.distinct(as_read, "key")
    except ValueError as error:
        raise unwritable(holder, table, str(error)) from None


def _write_map(value: Mapping[Any, Any], table: ReadTable) -> Form:
    _check_keys(value, table)
    return Form("{", chain.from_iterable(value.items()), "}", pairs=True)


def _write_set(value: Set[Any], table: ReadTable) -> Form:
    _check_keys(value, table)
    return Form("#{", value, "}")


def _table() -> ReadTable:
    table = (
        ReadTable(
            name="edn",
            constants={"nil": None, "true": True, "false": False},
            numbers=Numbers(
                _number, numbers.DIGITS + "+-", integers=True, decimals=True, exponents="eE"
            ),
            keywords=True,
            check=_check_name,
            checked=":/" + _CODE_MARKS,
        )
        .with_blanks(_BLANKS)
        .with_brackets("(", ")")
        .with_brackets("[", "]", Vector)
        .with_brackets("{", "}", Pairs(keys.build_map))
        .with_comment(";")
        .with_strings(
            Strings(
                escapes={**_ESCAPES, "b": "\b", "f": "\f"},
                long_escapes=(*escapes.UTF16_ESCAPES, (_OCTAL_ESCAPE, escapes.by_code(8))),
            )
        )
        .with_macro("\\", characters.character_reader(_character))
        .with_macro("^", _skip_metadata)
        .with_macro("\x1a", constituent, terminating=False)  # Ctrl-Z is no blank to Clojure
        .with_macro("#", Shortcut(_read_tagged, _plain_tag), terminating=False)
        .with_dispatch("#", "{", Brackets("}", keys.build_set))
        .with_dispatch("#", "_", datum_comment)
        .with_dispatch("#", "#", _read_symbolic)
        .with_dispatch("#", ":", _read_namespaced_map)
        .with_dispatch("#", "^", _skip_metadata)
    )
    for mark in _CODE_MARKS:
        table = table.with_macro(mark, _refuse_code, terminating=False)
    writers: dict[type, Any] = {
        str: escapes.quoter('"', escapes.backslashed(_ESCAPES), _unicode_escape),
        int: _write_int,
        float: _write_float,
        Decimal: _write_decimal,
        Fraction: numbers.write_ratio,
        Char: _write_character,
        Vector: vector_writer("[", "]"),
        Tagged: _write_tagged,
        **dict.fromkeys((dict, Mapping), _write_map),
        **dict.fromkeys((frozenset, Set), _write_set),
    }
    for kind, write in writers.items():
        table = table.with_writer(kind, write)
    return with_built_in_tags(table)


TABLE = _table()
