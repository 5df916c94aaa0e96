"""The names of Common Lisp's symbols and characters, as SBCL spells them."""

import re
import unicodedata
from typing import Any

from ...core import Char, Keyword, OverLimit, ReadTable, Symbol
from .escapes import quoter
from .spelled import LispSymbol

# Python normalizes a run of accents in quadratic time.
_LONGEST_NORMALIZED = 2000
_QUALIFIED = re.compile(r"([^:]++)(::?)(.*)", re.DOTALL)
_between_bars = quoter("|", {"|": "\\|", "\\": "\\\\"})

_C0_NAMES = """
    Nul Soh Stx Etx Eot Enq Ack Bel Backspace Tab Newline Vt Page Return So Si
    Dle Dc1 Dc2 Dc3 Dc4 Nak Syn Etb Can Em Sub Esc Fs Gs Rs Us Space
""".split()
_C1_NAMES = """
    C80 C81 Break-Permitted No-Break-Permitted C84 Next-Line Start-Selected-Area End-Selected-Area
    Character-Tabulation-Set Character-Tabulation-With-Justification Line-Tabulation-Set
    Partial-Line-Forward Partial-Line-Backward Reverse-Linefeed Single-Shift-Two Single-Shift-Three
    Device-Control-String Private-Use-One Private-Use-Two Set-Transmit-State Cancel-Character
    Message-Waiting Start-Guarded-Area End-Guarded-Area Start-String C99 Single-Character-Introducer
    Control-Sequence-Introducer String-Terminator Operating-System-Command Privacy-Message
    Application-Program-Command
""".split()
_NAME_OF = {**dict(enumerate(_C0_NAMES)), 0x7F: "Rubout"}
# Unicode's own aliases, which `unicodedata` knows, supply `Null`, `Escape`, `Lf` and the like.
_CODE_OF = {
    **{name.upper(): code for code, name in (*_NAME_OF.items(), *enumerate(_C1_NAMES, 0x80))},
    **{"^" + chr(code ^ 0x40): code for code in (*range(0x20), 0x7F)},
    "LINEFEED": 10,
    "FORM": 12,
    "FORMFEED": 12,
    "NP": 12,
    "ALT": 27,
    "ALTMODE": 27,
}
_BY_CODE = re.compile(r"U\+?0*([0-9A-F]{1,5}|10[0-9A-F]{4})")


def _upper(char: str) -> str:
    upper = char.upper()
    paired = len(upper) == 1 and upper.lower() == char and unicodedata.category(char) == "Ll"
    return upper if paired and unicodedata.category(upper) in ("Lu", "Lt") else char


def fold(text: str) -> str:
    """Unescaped text as SBCL takes it: in NFKC, with the letters that come in pairs upper-cased."""
    if len(text) > _LONGEST_NORMALIZED:
        raise OverLimit(f"a name that is not ASCII has over {_LONGEST_NORMALIZED} characters")
    return "".join(map(_upper, unicodedata.normalize("NFKC", text)))


def _is_bare(name: str, table: ReadTable) -> bool:
    # Lisps differ on the case of other letters, by their version of Unicode.
    plain = name.isascii() and name.isprintable() and ":" not in name and name.strip(".")
    return bool(plain) and table.reads_as(name, Symbol(name))


def write_name(name: str, table: ReadTable) -> str:
    """`name` as a token with no package."""
    return name if _is_bare(name, table) else _between_bars(name, table)


def _after_colon(name: str, table: ReadTable) -> str:
    return name if name in table.constants else write_name(name, table)


def write_symbol(symbol: Symbol, table: ReadTable) -> str:
    """`symbol`, whose name begins with a package if the text before a colon needs no escapes."""
    if match := _QUALIFIED.fullmatch(symbol.name):
        package, marker, name = match.groups()
        if _is_bare(package, table) and name:
            return package + marker + _after_colon(name, table)
    return write_name(symbol.name, table)


def keeping_package(value: Any, parts: list[str], table: ReadTable) -> object:
    """For `escaped_names`: `value`, with its text if `write_symbol` would move the package."""
    if type(value) is not Symbol or ":" not in value.name:
        return value
    # Only a colon that is not escaped ends a package.
    bare = "".join("-" * len(part) if index % 2 else part for index, part in enumerate(parts))
    text = write_name(value.name, table)
    if marker := re.search("::?", bare):
        package, name = value.name[: marker.start()], value.name[marker.end() :]
        text = write_name(package, table) + marker[0] + _after_colon(name, table)
    return value if text == write_symbol(value, table) else LispSymbol(value.name, text)


def write_keyword(keyword: Keyword, table: ReadTable) -> str:
    """`keyword`, with its colon."""
    return ":" + _after_colon(keyword.name, table)


def character_called(name: str) -> str | None:
    """The character that `#\\` and `name` stand for, if any."""
    name = name.upper()
    if name in _CODE_OF:
        return chr(_CODE_OF[name])
    if match := _BY_CODE.fullmatch(name):
        return chr(int(match[1], 16))
    try:
        found = unicodedata.lookup(name.replace("_", " "))
    except KeyError:
        return None
    return found if len(found) == 1 else None


def write_character(char: Char, table: ReadTable) -> str:
    """`char` by its ASCII name, as itself if it prints, or else by its code."""
    code = ord(char.value)
    return "#\\" + _NAME_OF.get(code, char.value if char.value.isprintable() else f"U{code:04X}")
