"""`edn`: what Clojure prints, read as `clojure.edn` reads it."""

import math
import re
from collections.abc import Mapping, Set
from typing import Any

from ..core import (
    EOF,
    NEED_DATA,
    Brackets,
    BuildShortcut,
    Habit,
    MacroStream,
    Pairs,
    ReadTable,
    Shortcut,
    Tagged,
    TokenError,
    Vector,
    WriteShortcut,
    advising,
    excerpt,
)
from ._parts import edn_atoms, edn_collections, keys
from ._parts.comments import datum_comment
from ._parts.edn_tags import is_tag, read_prefix_symbol, with_tags
from ._parts.foreign import naming_owners, refuse_sharp
from ._parts.names import constituent
from ._parts.prefixes import vector_writer

_CODE_SIGNS = "@`~"
_CODE_SIGN = re.compile(f"[{_CODE_SIGNS}]")
_SCHEME_BOOLEANS = ("t", "f", "true", "false")
_SYMBOLIC_FLOATS = {"Inf": math.inf, "-Inf": -math.inf, "NaN": math.nan}


def _check_name(text: str) -> None:
    if sign := _CODE_SIGN.search(text):
        why = f"{excerpt(sign[0])} cannot be part of an edn name"
        raise TokenError(advising(why, "clojure"), sign.start())
    if text.startswith("::"):
        raise ValueError(advising(f"{excerpt(text)} is not a valid keyword", "clojure"))
    edn_atoms.check_name(text)


async def _read_symbolic(stream: MacroStream, sharp: str) -> float | None:
    name = await stream.read_token()
    if name not in _SYMBOLIC_FLOATS:
        if not name and await stream.peek() is EOF:
            raise stream.incomplete("`##`")
        why = f"{excerpt('##' + name)} is not one of `##Inf`, `##-Inf` and `##NaN`"
        await stream.refuse(stream.error(why))
    return _SYMBOLIC_FLOATS.get(name)


async def _read_tagged(stream: MacroStream, sharp: str) -> Tagged | None:
    first = await stream.peek()
    if first is EOF or not first.isalpha():
        await refuse_sharp(stream)
        return None
    tag = await read_prefix_symbol(stream, "a tag")
    if tag in _SCHEME_BOOLEANS and await stream.peek() in (")", "]", "}"):
        raise stream.error(naming_owners(tag, stream.table.name))
    return Tagged(tag, await stream.read())


def _plain_tag(text: str, table: ReadTable) -> Tagged | None:
    plain = text not in _SCHEME_BOOLEANS and is_tag(text, table)
    return Tagged(text, NEED_DATA) if plain else None


async def _read_namespaced_map(stream: MacroStream, colon: str) -> dict[Any, Any]:
    namespace = await read_prefix_symbol(stream, "the namespace of a map")
    entries = await stream.read()
    if type(entries) is not dict or "/" in namespace:
        raise stream.error("`#:` needs a namespace with no `/` and then a map, as in `#:ns{:a 1}`")
    return edn_collections.in_namespace(stream, namespace, entries)


async def _skip_metadata(stream: MacroStream, caret: str) -> object:
    """`^:private x` is `x`: metadata is no part of a value."""
    metadata, value = await stream.read(), await stream.read()
    edn_collections.check_metadata(metadata, value)
    return value


async def _refuse_code(stream: MacroStream, sign: str) -> None:
    why = f"{excerpt(sign)} belongs to Clojure code, not to edn"
    await stream.report(stream.error(advising(why, "clojure")))
    await stream.read()


def _table() -> ReadTable:
    table = (
        ReadTable(
            name="edn",
            constants={"nil": None, "true": True, "false": False},
            numbers=edn_atoms.NUMBERS,
            keywords=True,
            check=_check_name,
            checked=":/" + _CODE_SIGNS,
            habit=Habit("map", none=None),
        )
        .with_blanks(edn_atoms.EXTRA_BLANKS)
        .with_brackets("(", ")")
        .with_brackets("[", "]", Vector)
        .with_brackets("{", "}", Pairs(keys.build_map))
        .with_comment(";")
        .with_strings(edn_atoms.strings())
        .with_macro("\\", edn_atoms.CHARACTER)
        .with_macro("^", _skip_metadata)
        .with_macro("\x1a", constituent, terminating=False)  # Ctrl-Z is no blank to Clojure
        .with_macro("#", Shortcut(_read_tagged, _plain_tag), terminating=False)
        .with_dispatch("#", "{", Brackets("}", BuildShortcut(keys.build_set, frozenset)))
        .with_dispatch("#", "_", datum_comment)
        .with_dispatch("#", "#", _read_symbolic)
        .with_dispatch("#", ":", _read_namespaced_map)
        .with_dispatch("#", "^", _skip_metadata)
    )
    for sign in _CODE_SIGNS:
        table = table.with_macro(sign, _refuse_code, terminating=False)
    writers: dict[type, Any] = {
        **edn_atoms.WRITERS,
        Vector: vector_writer("[", "]"),
        **dict.fromkeys((dict, Mapping), WriteShortcut(edn_collections.write_map, "{", "}")),
        **dict.fromkeys((frozenset, Set), WriteShortcut(edn_collections.write_set, "#{", "}")),
    }
    for kind, write in writers.items():
        table = table.with_writer(kind, write)
    return with_tags(table)


TABLE = _table().trusted()
