"""Words an error for someone who typed a command, and who may not have chosen its dialect."""

import copy
import re

from streamread import GapError, ReadError
from streamread.reading.guessing import Guess

_FLAGS = {"dialect": "-d", "framing": "--framing", "encoding": "--encoding"}
_KEYWORD_ADVICE = r'(?<=[a-z] )(dialect|framing|encoding)=("[\w-]+"(?: or "[\w-]+")*)'

# By the name of each source: its guess, until an error has mentioned that.
_guesses: dict[str, Guess] = {}


def remember_guess(name: str, guess: Guess) -> None:
    """Have the first error in the source `name` say that its dialect was guessed."""
    _guesses[name] = guess


def _as_flags(advice: re.Match[str]) -> str:
    flag = _FLAGS[advice[1]]
    return " or ".join(f"{flag} {value}" for value in re.findall('"([^"]+)"', advice[2]))


def with_flags(message: str) -> str:
    """`message` with flags in place of Python's keywords."""
    return re.sub(_KEYWORD_ADVICE, _as_flags, message)


def rendered(error: ReadError, *, color: bool) -> str:
    """What `error.render` gives, with flags in place of Python's keywords."""
    shown = copy.copy(error)
    shown.message = with_flags(error.message)
    return shown.render(color=color)


def guess_note(error: ReadError) -> str | None:
    """For the first error in a source whose dialect was guessed: a line that says so."""
    if isinstance(error, GapError) or (guess := _guesses.pop(error.source, None)) is None:
        return None
    return f"note: the dialect {guess.dialect} was guessed from {guess.clue}; -d overrides it"
