"""Chooses the kind of `Input` that the options `framing` and `prefix` ask for."""

import re

from ..limits import Limits
from ..table.read_table import ReadTable
from ..text.buffer import Buffer
from ..text.framing import Framing, Lines, Messages, has_headers, has_unwrap
from .framed_input import HeadedInput, MessageInput, SeparatedInput
from .input import Input
from .log_input import LogInput
from .unwrapped_input import UnwrappedInput


def new_input(
    table: ReadTable,
    name: str,
    buffer: Buffer,
    limits: Limits,
    framing: Framing | None,
    prefix: str | re.Pattern[str] | None,
) -> Input:
    """The input for one source."""
    basics = table, name, buffer, limits
    if prefix is not None:
        if framing is not None and not isinstance(framing, Lines):
            raise ValueError(f"prefix finds records by lines, so it cannot go with {framing.name}")
        return LogInput(*basics, framing, _compiled(prefix))
    if framing is None:
        return Input(*basics)
    if isinstance(framing, Messages):
        return MessageInput(*basics, framing)
    if has_unwrap(framing):
        if not buffer.may_be_plain:  # its places would need two ways back to the file
            raise ValueError(f"an envelope cannot go with {framing.name}, which has unwrap")
        return UnwrappedInput(*basics, framing)
    return (HeadedInput if has_headers(framing) else SeparatedInput)(*basics, framing)


def _compiled(prefix: str | re.Pattern[str]) -> re.Pattern[str]:
    if not isinstance(getattr(prefix, "pattern", prefix), str):
        raise TypeError("prefix must be a str, or a pattern compiled from one")
    try:
        return re.compile(prefix)
    except re.error as error:
        raise ValueError(f"prefix is not a regular expression: {error}") from error
