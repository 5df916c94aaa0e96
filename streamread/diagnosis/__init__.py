"""Finds every mistake in a whole text, by looking for the few edits that make it read.

- `lexer` cuts the text into lines of tokens, with the help of `macros`; `sound` passes over
  what the parser can read.
- `layout` and `quotes` say how odd a line looks; `brackets` and `quotes` offer edits for it.
- `search` picks the cheapest edits, `wording` makes errors of them, and `mending` has the parser
  read the mended text, to confirm the repair and to find the errors of other kinds.
"""

from typing import Unpack

from ..core import ReadError
from ..reading.options import Options, check_options, new_driver
from .mending import examine, is_sound

__all__ = ["diagnose"]


def diagnose(
    text: str | bytes | bytearray | memoryview, **options: Unpack[Options]
) -> list[ReadError]:
    """Every error in `text`, in order, and one for each mistake. A text that reads has none.

    The `hint` of an error is the place to mend a bracket or a quote. It is `None` for other
    errors, and where the text gives no clue. The options are those of `Parser`.
    """
    if not isinstance(text, str | bytes | bytearray | memoryview):
        advice = "for a file, pass its bytes"
        raise TypeError(f"diagnose takes a str or bytes, not a {type(text).__name__}; {advice}")
    check_options("diagnose", options)
    options["name"] = options.get("name") or "<string>"
    new_driver(**options)  # it refuses an `on_error` that the readings below never see
    if is_sound(text, options):
        return []
    errors = examine(text, options).errors
    if on_error := options.get("on_error"):
        for error in errors:
            on_error(error)
    return errors
