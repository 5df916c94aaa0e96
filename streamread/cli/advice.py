"""Words an error for someone who typed a command, and who may not have chosen its dialect."""

import copy
import re

from streamread import GapError, ReadError
from streamread.guessing import Guess

_FLAGS = {"dialect": "-d", "framing": "--framing", "encoding": "--encoding"}
_KEYWORD_ADVICE = re.compile(r'(?<=[a-z] )(dialect|framing|encoding)=("[\w-]+"(?: or "[\w-]+")*)')

# By the name of each source: its guess, until an error has mentioned that.
_guesses: dict[str, Guess] = {}


def remember_guess(name: str, guess: Guess) -> None:
    """Have the first error in the source `name` say that its dialect was guessed."""
    _guesses[name] = guess


def _as_flags(advice: re.Match[str]) -> str:
    flag = _FLAGS[advice[1]]
    return " or ".join(f"{flag} {value}" for value in re.findall('"([^"]+)"', advice[2]))


def rendered(error: ReadError, *, color: bool) -> str:
    """`error` with flags in its advice. A source's first also says which dialect was guessed."""
    shown = copy.copy(error)
    shown.message = _KEYWORD_ADVICE.sub(_as_flags, error.message)
    text = shown.render(color=color)
    if not isinstance(error, GapError) and (guess := _guesses.pop(error.source, None)):
        text += (
            f"\nnote: the dialect {guess.dialect} was guessed from {guess.clue}; -d overrides it"
        )
    return text
