"""Makes an error advise the dialects that can read its datum.

A dialect that meets foreign syntax names those that have it, in the error's `dialects`. It has
seen only a few characters, so each one gets a *trial* on the datum's text, and those that fail
are struck. No trial waits for input. On a stream it gets only the text up to the error, so that
the advice is the same however the input was split.
"""

from .. import dialects
from ..core import EOF, NEED_DATA, IncompleteError, ReadError, ReadTable, UnexpectedCloserError
from ..core.errors import advise_dialects, explain, notes_of
from ..core.parse.driver import DamagedText, Driver
from ..core.table.read_table import derived

# Trials must be over in moments. A longer datum keeps the advice that its dialect gave.
_LONGEST_TRIED = 256 * 1024
_AHEAD = 64 * 1024
# A trial that has read this far past the error has made its case.
_ENOUGH_AHEAD = 4096
# These have no syntax of their own that an error could show. They only refuse less.
_LENIENT = ("plain", "sexplib")


def advise(error: ReadError, driver: Driver) -> None:
    """Strike the dialects that fail on the text that `driver` read before `error`."""
    if error.dialects and (text := driver.damaged_text(_LONGEST_TRIED, ahead=0)):
        advise_dialects(error, _survivors(error, driver, text))


def advise_by_whole_text(error: ReadError, driver: Driver) -> None:
    """Like `advise`, but also by the text after `error`, which may suggest other ways to read."""
    is_about_syntax = type(error) is ReadError or isinstance(
        error, IncompleteError | UnexpectedCloserError
    )
    if not (is_about_syntax and (text := driver.damaged_text(_LONGEST_TRIED, _AHEAD))):
        return
    if _is_json(text):
        advise_dialects(error, ())
        explain(error, notes_of(error), "this is JSON, not an s-expression; use a reader of JSON")
        return
    names = _survivors(error, driver, text)
    if not names and driver.table is dialects.get("generic"):
        names = [name for name in _LENIENT if _trial(name, driver, text)]
    advise_dialects(error, names)


def _survivors(error: ReadError, driver: Driver, text: DamagedText) -> list[str]:
    return [
        name
        for name in error.dialects
        if name not in dialects.NAMES or _trial(name, driver, text) is not False
    ]


def _trial(dialect: str, driver: Driver, text: DamagedText) -> bool | None:
    """Whether `dialect` reads one datum as far as the error; `None` if that takes more text."""
    table = derived(dialects.get(dialect), _refusing_loose_brackets)
    trial = Driver(table, encoding="utf-8", limits=driver.limits)
    trial.feed(text.utf8)
    # A list needs no end of input to be read, and the error for an open one is slow to word.
    if text.is_final and not text.utf8.startswith(b"("):
        trial.feed_eof()
    try:
        answer = trial.read()
    except ReadError:
        return False
    if answer is NEED_DATA:
        if text.is_final:
            return False
        return len(text.utf8) - text.found_at >= _ENOUGH_AHEAD or None
    return answer is EOF or trial.span.end.offset >= text.found_at


def _refusing_loose_brackets(table: ReadTable) -> ReadTable:
    """A dialect that takes `{:a 1}` for the names `{:a` and `1}` has not really read it."""

    def symbols(name: str) -> object:
        if name.count("{") != name.count("}") or name.count("[") != name.count("]"):
            raise ValueError("a bracket was taken for part of a name")
        return table.symbols(name)

    return table.replace(symbols=symbols)


def _is_json(text: DamagedText) -> bool:
    """Whether the text begins with a JSON object or array, or with a long start of one."""
    import json

    decoded = text.utf8.decode(errors="replace")
    if not decoded.startswith(("{", "[")):
        return False
    try:
        # Numbers stay text, since `int` refuses a long one.
        json.JSONDecoder(parse_int=str).raw_decode(decoded)
    except json.JSONDecodeError as failure:
        return len(decoded[: failure.pos].encode()) - text.found_at >= _ENOUGH_AHEAD
    except RecursionError:
        return False
    return True
