"""Words an error for someone who typed a command, and who may not have chosen its dialect."""

import copy
import re

from streamread import GapError, ReadError
from streamread.core.errors import reason_of
from streamread.reading.guessing import Guess

_OPTION = "framing|encoding|envelope|rotated"
_KEYWORD = rf'(?<=[\w,;] )({_OPTION})=("[\w-]+"(?: or "[\w-]+")*)?(?![^ ,;)])'

# By the name of each source: its guess, until an error has mentioned that.
_guesses: dict[str, Guess] = {}


def remember_guess(name: str, guess: Guess) -> None:
    """Have the first error in the source `name` say that its dialect was guessed."""
    _guesses[name] = guess


def _as_flags(keyword: re.Match[str]) -> str:
    values = re.findall('"([^"]+)"', keyword[2] or "")
    return " or ".join(f"--{keyword[1]} {value}" for value in values) or f"--{keyword[1]}"


def with_flags(text: str) -> str:
    """`text` with a flag wherever it spells an option as Python does: `framing="line"`."""
    return re.sub(_KEYWORD, _as_flags, text)


def message_of(error: ReadError) -> str:
    """The message of `error`, as a user of the command needs it."""
    dialects = " or ".join(f"-d {name}" for name in error.dialects)
    return with_flags(reason_of(error)) + (dialects and f"; try {dialects}")


def rendered(error: ReadError, *, color: bool) -> str:
    """What `error.render` gives, as a user of the command needs it."""
    shown = copy.copy(error)
    shown.message = message_of(error)
    return shown.render(color=color)


def guess_note(error: ReadError) -> str | None:
    """For the first error in a source whose dialect was guessed: a line that says so."""
    if isinstance(error, GapError) or (guess := _guesses.pop(error.source, None)) is None:
        return None
    return f"note: the dialect {guess.dialect} was guessed from {guess.clue}; -d overrides it"
