"""`smtlib`: SMT-LIB 2.6, as z3 and cvc5 read and print it."""

import re
import string
from decimal import Decimal
from fractions import Fraction

from ..core import (
    BitVector,
    Habit,
    Keyword,
    Limits,
    MacroStream,
    Numbers,
    ReadTable,
    Shortcut,
    Strings,
    Symbol,
    excerpt,
    integer_text,
    unwritable,
)
from ._parts import escapes, numbers
from ._parts.foreign import unknown_sharp
from ._parts.names import refuse_mistakes
from ._parts.smtlib_errors import with_errors, without_errors
from ._parts.smtlib_terms import model, term, value
from ._parts.spelled import SmtSymbol, write_spelled

__all__ = ["TABLE", "VERBATIM", "model", "term", "value"]

_NUMBER = re.compile(r"[0-9]++(\.[0-9]++)?")
_NAME = r"[a-zA-Z0-9~!@$%^&*_+=<>.?/-]+"
_KEYWORD = re.compile(_NAME)
# `-7` is a symbol by the standard, but z3 takes it for a number unless it is between bars.
_SIMPLE_SYMBOL = re.compile(rf"(?!-?[0-9]){_NAME}")
_NEGATIVE = "a number has no sign; write the list (- n)"
# The standard's reserved words and commands, and those of SyGuS and cvc5.
# Each is a name only between bars.
_RESERVED = re.compile(
    """
    [!_] | as | exists | forall | lambda | let | match | par | is | update | char | Constant
    | Variable | BINARY | DECIMAL | HEXADECIMAL | NUMERAL | STRING | set\\.comprehension
    | assert | assume | constraint | inv-constraint | echo | exit | include | pop | push | simplify
    | reset(-assertions)? | block-model(-values)? | check-(sat(-assuming)?|synth(-next)?)
    | declare-((co)?datatypes?|const|fun|heap|pool|sort(-parameter)?|var) | synth-(fun|inv)
    | define-(const|fun|funs?-rec|sort) | set-(feature|info|logic|option)
    | get-(assertions|assignment|difficulty|info|learned-literals|model|option|proof|value)
    | get-((abduct|interpolant)(-next)?|qe(-disjunct)?|unsat-(assumptions|core))
    """,
    re.VERBOSE,
)
# What z3 takes for a number, or prints for one that it has rounded.
_NEARLY_A_NUMBER = re.compile(r"-?[0-9][0-9./?]*+")

_between_bars = escapes.bars(Strings())
_quote_symbol = escapes.quoter("|", {})


def _number(text: str) -> int | Decimal | None:
    match = _NUMBER.fullmatch(text)
    if match is None:
        return None
    return Decimal(text) if match[1] else numbers.integer(text)


async def _read_quoted_symbol(stream: MacroStream, bar: str) -> object:
    return _symbol_named(await _between_bars(stream, bar), stream.table)


def _symbol_named(name: str, table: ReadTable) -> object:
    value = table.symbols(name)
    return (
        SmtSymbol(name, f"|{name}|")
        if type(value) is Symbol and _RESERVED.fullmatch(name)
        else value
    )


def _spelled_number(text: str) -> int | Decimal | Symbol | None:
    number = _number(text)
    return SmtSymbol(text, text) if number is None and _NEARLY_A_NUMBER.fullmatch(text) else number


def _bits_reader(bits: int, alphabet: str) -> Shortcut:
    """The macro for digits that each stand for that many `bits`."""

    def parse(digits: str, table: ReadTable) -> BitVector | None:
        sound = digits and not digits.strip(alphabet)
        return BitVector(int(digits, 2**bits), bits * len(digits)) if sound else None

    async def read(stream: MacroStream, letter: str) -> BitVector:
        digits = await stream.read_number_text()
        if (value := parse(digits, stream.table)) is None:
            what = excerpt(f"#{letter}{digits}")
            raise stream.error(f"{what} is not a bit vector in base {2**bits}")
        return value

    return Shortcut(read, parse)


def _write_symbol(symbol: Symbol, table: ReadTable) -> str:
    name = symbol.name
    if _SIMPLE_SYMBOL.fullmatch(name) and without_errors(table).reads_as(name, symbol):
        return name
    if "|" in name or "\\" in name:
        raise unwritable(symbol, table, "a symbol cannot hold a bar or a backslash")
    return _quote_symbol(name, table)


def _write_keyword(keyword: Keyword, table: ReadTable) -> str:
    if not _KEYWORD.fullmatch(keyword.name):
        raise unwritable(keyword, table, "a keyword cannot be quoted")
    return str(keyword)


def _write_int(value: int, table: ReadTable) -> str:
    if value < 0:
        raise unwritable(value, table, _NEGATIVE)
    return integer_text(value)


def _write_decimal(value: Decimal | float, table: ReadTable) -> str:
    exact = Decimal(float.__repr__(value)) if isinstance(value, float) else Decimal(value)
    if not exact.is_finite() or abs(exact.adjusted()) >= Limits().max_number_length:
        raise unwritable(value, table)
    if exact.is_signed():
        raise unwritable(value, table, _NEGATIVE)
    if exact != value:
        raise unwritable(value, table, f'the float is not exactly {exact}; pass Decimal("{exact}")')
    return numbers.positional(exact)


def _write_ratio(value: Fraction, table: ReadTable) -> str:
    if value.denominator != 1:
        raise unwritable(value, table, "there are no ratios; write the list (/ n d)")
    return _write_int(value.numerator, table)


def _write_bits(bits: BitVector, table: ReadTable) -> str:
    if bits.width % 4:
        return f"#b{bits.value:0{bits.width}b}"
    return f"#x{bits.value:0{bits.width // 4}x}"


TABLE = with_errors(
    ReadTable(
        name="smtlib",
        # `integers` is no promise here, since `-7` is a symbol.
        numbers=Numbers(_number, numbers.DIGITS, numbers.DIGITS + "."),
        keywords=True,
        check=refuse_mistakes,
        habit=Habit("keys", Symbol("true"), Symbol("false")),
    )
    .with_brackets("(", ")")
    .with_comment(";")
    .with_strings(Strings(doubled=True))
    .with_macro("|", Shortcut(_read_quoted_symbol, _symbol_named, enclosed=True))
    .with_macro("#", unknown_sharp, terminating=False)
    .with_dispatch("#", "b", _bits_reader(1, "01"))
    .with_dispatch("#", "x", _bits_reader(4, string.hexdigits))
    .with_writer(str, escapes.quoter('"', {'"': '""'}))
    .with_writer(Symbol, _write_symbol)
    .with_writer(SmtSymbol, write_spelled)
    .with_writer(Keyword, _write_keyword)
    .with_writer(int, _write_int)
    .with_writer(float, _write_decimal)
    .with_writer(Decimal, _write_decimal)
    .with_writer(Fraction, _write_ratio)
    .with_writer(BitVector, _write_bits)
).trusted()
#: Reads a bare `-7`, which z3 takes for a number, as a symbol that is written bare again.
VERBATIM = TABLE.replace(
    numbers=Numbers(_spelled_number, numbers.DIGITS + "-", numbers.DIGITS + "-./?")
).trusted()
