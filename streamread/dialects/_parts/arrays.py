"""Guile's arrays: `#f64(1.5)`, `#2((a b) (c d))`, `#1s8@1:2(3 4)` and the bit vector `#*101`."""

import math
import re
import struct
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from ...core import Char, Form, MacroStream, ReadTable, Tagged, Vector, unwritable
from .foreign import refuse_sharp
from .numbers import DIGITS
from .scheme_numbers import inexact

# The rank, the type of the elements, and a lower bound or a length for each dimension.
_TAG = re.compile(
    r"(?=[0-9@suvcf])([0-9]{0,4})(v?u8|[su](?:8|16|32|64)|[fc](?:32|64)|[ab]|)"
    r"((?:@-?[0-9]{1,18}+|:[0-9]{1,18}+|(?!))*+)"
)
_DIMENSION = re.compile(r"(?=[@:])(?:@-?[0-9]+)?(?::([0-9]+))?")
_BITS = re.compile("[01]*")


def _single(value: float) -> float:
    try:
        return float(struct.unpack("<f", struct.pack("<f", value))[0])
    except OverflowError:
        return math.copysign(math.inf, value)


def _element(kind: str, item: Any) -> object:
    """`item` as an array of this `kind` holds it."""
    family, size = kind.removeprefix("v")[0], kind.lstrip("abcfsuv")
    is_real = type(item) in (int, float, Fraction)
    narrow: Callable[[float], float] = _single if size == "32" else float
    if family in "su" and type(item) is int:
        if 0 <= item + (family == "s") * 2 ** (int(size) - 1) < 2 ** int(size):
            return item
    elif family == "f" and is_real:
        return narrow(inexact(item))
    elif family == "c" and (is_real or type(item) is complex):
        return complex(narrow(inexact(item.real)), narrow(inexact(item.imag)))
    elif family == "a" and type(item) is Char:
        return item
    elif family == "b":
        return item is not False and item is not None
    raise ValueError(f"an item does not fit an array of type {kind}")


def _rows(tag: re.Match[str], items: list[Any]) -> list[list[Any]]:
    """The innermost lists of an array, which must have the shape that `tag` gives."""
    rank = int(tag[1] or 1)
    lengths = _DIMENSION.findall(tag[3]) or [""] * rank
    if len(lengths) != rank:
        raise ValueError(f"an array of rank {rank} needs bounds for that many dimensions")
    if rank == 0 and len(items) != 1:
        raise ValueError("an array of rank 0 holds one item")
    rows: list[Any] = [items]
    for depth, length in enumerate(lengths):
        if depth:  # by id, since a list that is to be written may be shared
            rows = list({id(item): item for row in rows for item in row}.values())
        if not rows:
            break
        if any(type(row) is not list or len(row) != int(length or len(rows[0])) for row in rows):
            raise ValueError(f"an array of rank {rank} needs lists of one length, that many deep")
    return rows


async def read_array(stream: MacroStream, taken: str) -> object:
    """The array whose tag begins with the text `taken`."""
    text = taken + await stream.read_token()
    tag = _TAG.fullmatch(text)
    if tag is None or await stream.peek() != "(":
        await refuse_sharp(stream, text)
        return None
    await stream.getc()
    items = await stream.read_until(")")
    for row in _rows(tag, items):
        row[:] = map(partial(_element, tag[2]), row) if tag[2] else row
    if text in ("u8", "vu8"):
        return bytes(items)
    return Vector(items) if text == "1" else Tagged(text, items)


async def _read_bits(stream: MacroStream, star: str) -> Tagged:
    bits = await stream.read_token()
    if not _BITS.fullmatch(bits):
        raise stream.error("a bit vector holds only 0 and 1")
    return Tagged(star, bits)


def _holds_exactly(kind: str, item: Any) -> bool:
    held = _element(kind, item)
    return bool(held == item or (held != held and item != item))


def _write_array(value: Tagged, table: ReadTable) -> str | Form:
    text, items = value.tag, value.value
    if text == "*" and isinstance(items, str) and _BITS.fullmatch(items):
        return f"#*{items}"
    tag = _TAG.fullmatch(text) if isinstance(text, str) else None
    if tag is None or text in ("u8", "vu8", "1") or type(items) is not list:
        raise unwritable(value, table)
    try:
        rows = _rows(tag, items)
        if tag[2] and not all(_holds_exactly(tag[2], item) for row in rows for item in row):
            raise ValueError(f"an array of type {tag[2]} would change an item")
    except ValueError as error:
        raise unwritable(value, table, str(error)) from None
    return Form(f"#{text}(", items, ")")


def with_arrays(table: ReadTable) -> ReadTable:
    """`table`, reading and writing arrays. Those that begin `#f` are left to `#f`'s macro."""
    for char in DIGITS + "@suvc":
        table = table.with_dispatch("#", char, read_array)
    return table.with_dispatch("#", "*", _read_bits).with_writer(Tagged, _write_array)
