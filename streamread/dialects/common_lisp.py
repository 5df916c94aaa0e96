"""`common-lisp`: the standard syntax, as SBCL reads and prints it."""

import re
from typing import Any

from ..core import (
    EOF,
    Char,
    DottedList,
    Form,
    Habit,
    Keyword,
    MacroStream,
    ReadTable,
    Strings,
    Symbol,
    Tagged,
    Vector,
    WriteShortcut,
    excerpt,
    unwritable,
)
from ._parts import characters, escapes
from ._parts import common_lisp_names as names
from ._parts.comments import block_comment
from ._parts.common_lisp_numbers import (
    NUMBERS,
    SPELLED_NUMBERS,
    complex_of,
    stays_tagged,
    with_number_writers,
)
from ._parts.foreign import refuse_sharp, unknown_sharp
from ._parts.labels import Numbered
from ._parts.lisp import with_lisp_basics, with_sharps
from ._parts.names import constituent, refuse_sure_mistakes
from ._parts.prefixes import (
    VECTOR,
    Dot,
    Macro,
    quote,
    tagging,
    vector_writer,
    with_mark_writers,
)
from ._parts.sized import filled
from ._parts.spelled import LispSymbol, write_spelled
from ._parts.unreadable import is_one_unreadable, read_unreadable

_STRINGS = Strings(escapes={}, unknown="drop")
# The standard gives these no symbols. In lower case, they are not what `(unquote x)` reads as.
_BACKQUOTE_MARKS = {
    "quasiquote": "`",
    "unquote": ",",
    "unquote-splicing": ",@",
    "unquote-nsplicing": ",.",
}
# An item that `#9(x)` fills in is charged as this many, since each may be long when written.
_FILL_COST = 256
_ONE_DATUM_TAGS = re.compile(r"[P.]|(?:0|[1-9][0-9]{0,17})?A")
_BITS = re.compile("[01]*")
_DISPATCH = re.compile(r'[^\s)"]')
# In `scratch`: whether this is inside the form after a `#+` or `#-`.
_GUARDED = object()


async def _conditional(stream: MacroStream, sign: str) -> Tagged:
    feature = await stream.read()
    outer, stream.scratch[_GUARDED] = stream.scratch.get(_GUARDED), True
    form = await stream.read()
    stream.scratch[_GUARDED] = outer
    return Tagged(sign, [feature, form])


def _one_tail(tails: list[Any]) -> Tagged | None:
    """Conditionals may leave just one of the data after a dot, as in `(a . #+x b #-x c)`."""
    certain = [tail for tail in tails if type(tail) is not Tagged or tail.tag not in ("+", "-")]
    return Tagged("tails", tails) if len(tails) > 1 >= len(certain) else None


async def _other_sharp(stream: MacroStream, sharp: str) -> object:
    """After `#+` or `#-`, syntax may be meant for another Lisp, such as Clozure's `#_name`."""
    if stream.scratch.get(_GUARDED) and _DISPATCH.fullmatch(str(await stream.peek())):
        return Tagged(str(await stream.getc()), await stream.read())
    await unknown_sharp(stream, sharp)
    return None


async def _character(stream: MacroStream, backslash: str) -> Char | Tagged:
    name = await stream.read_token() or await stream.getc()
    if name is EOF:
        raise stream.incomplete("a character")
    if char := name if len(name) == 1 else names.character_called(name):
        return Char(char)
    if stream.scratch.get(_GUARDED):
        return Tagged(backslash, name)
    raise stream.error(f"no character is called {excerpt(name)}")


async def _unreadable(stream: MacroStream, opener: str) -> Tagged:
    return Tagged("<", await read_unreadable(stream))


async def _sized_vector(stream: MacroStream, size: int) -> Vector:
    return Vector(filled(stream, await stream.read_until(")"), size, _FILL_COST))


async def _bits(stream: MacroStream, size: int | str) -> Tagged:
    bits = await stream.read_name()
    if not _BITS.fullmatch(bits):
        raise stream.error(f"a bit vector holds only 0 and 1, not {excerpt(bits)}")
    return Tagged("*", filled(stream, bits, size, 1) if isinstance(size, int) else bits)


async def _array(stream: MacroStream, rank: int) -> Tagged:
    return Tagged(f"{rank}A", await stream.read())


async def _structure(stream: MacroStream, letter: str) -> object:
    if await stream.peek() != "(":
        await refuse_sharp(stream, letter)
        return None
    await stream.getc()
    if fields := await stream.read_until(")"):
        return Tagged("S", fields)
    raise stream.error("`#S(` needs the name of a structure")


async def _complex(stream: MacroStream, letter: str) -> object:
    return complex_of(await stream.read())


def _write_tagged(tagged: Tagged, table: ReadTable) -> Form:
    """A `Form` even for plain text, so that one which occurs twice gets a label."""
    match tagged.tag, tagged.value:
        case ":", str(name):
            return Form("#:" + names.write_name(name, table), ())
        case "*", str(bits) if _BITS.fullmatch(bits):
            return Form("#*" + bits, ())
        case "<", str(text) if is_one_unreadable(text):
            return Form(f"#<{text}>", ())
        case (("+" | "-") as sign, list([_, _]) as pair):
            return Form("#" + sign, pair)
        case "S", list([_, *_]) as fields:
            return Form("#S(", fields, ")")
        case "C", parts if stays_tagged(parts):
            return Form("#C(", parts, ")")
        case str(tag), value if tag.endswith("::"):
            # The space keeps a symbol, or a label, from joining the package's name.
            return Form(f"{tag[:-2] and names.write_name(tag[:-2], table)}:: ", [value])
        case str(tag), value if _ONE_DATUM_TAGS.fullmatch(tag):
            return Form("#" + tag, [value])
    raise unwritable(tagged, table)


def _write_dotted(value: DottedList, table: ReadTable) -> Form:
    if not value.items:
        raise unwritable(value, table)
    match value.tail:
        case Tagged("tails", list(tails)) if _one_tail(tails):
            return Form("(", [*value.items, Dot(), *tails], ")")
    return Form("(", [*value.items, Dot(), value.tail], ")")


def _table() -> ReadTable:
    table = ReadTable(
        name="common-lisp",
        case="upper",
        fold_unicode=names.fold,
        constants={"NIL": [], "T": True},
        numbers=NUMBERS,
        check=refuse_sure_mistakes,
        escaped_names=lambda value, parts: names.keeping_package(value, parts, TABLE),
        tag_suffix="::",
        several_tails=_one_tail,
        habit=Habit("keys", false=(), none=()),
    )
    table = (
        with_lisp_basics(table.with_macro("#", _other_sharp, terminating=False))
        .with_strings(_STRINGS)
        .with_escape("|", escapes.bars(_STRINGS))
        .with_macro("\v", constituent, terminating=False)
        .with_macro("\x1a", constituent, terminating=False)
        .with_macro("'", quote("QUOTE"))
        .with_macro("`", quote("quasiquote"))
        .with_macro(",", quote("unquote"))
        .with_dispatch(",", "@", quote("unquote-splicing"))
        .with_dispatch(",", ".", quote("unquote-nsplicing"))
        .with_writer(str, escapes.quoter('"', escapes.backslashed(escapes.QUOTING_ESCAPES)))
        .with_writer(Symbol, WriteShortcut(names.write_symbol, unless=":"))
        .with_writer(LispSymbol, write_spelled)
        .with_writer(Keyword, WriteShortcut(names.write_keyword, ":", unless=":"))
        .with_writer(Char, names.write_character)
        .with_writer(Vector, vector_writer("#(", ")"))
        .with_writer(DottedList, WriteShortcut(_write_dotted, "(", ")"))
        .with_writer(Tagged, _write_tagged)
    )
    sharps: dict[str, Macro] = {
        "'": quote("FUNCTION"),
        "(": VECTOR,
        "|": block_comment,
        "\\": characters.with_shortcut(_character, names.character_called),
        "<": _unreadable,
        "*": _bits,
        ".": tagging("."),
        "+-": _conditional,
        "aA": tagging("A"),
        "cC": _complex,
        "pP": tagging("P"),
        "sS": _structure,
    }
    numbered: dict[str, Numbered] = {"(": _sized_vector, "*": _bits, "a": _array, "A": _array}
    table = with_sharps(table, sharps, numbered, ratios=True)
    marks = {"QUOTE": "'", "FUNCTION": "#'", **_BACKQUOTE_MARKS}
    table = with_mark_writers(table, marks, tails=_BACKQUOTE_MARKS)
    return with_number_writers(table)


TABLE: ReadTable = _table().trusted()
#: Reads `0.1` as a float that is written as `0.1` again, and not as the double `0.1d0`.
VERBATIM = TABLE.replace(numbers=SPELLED_NUMBERS).trusted()
