"""One datum from an open file, and one to it."""

import io
from typing import IO, Any, Unpack

from ..core import ReadTable
from .options import Options
from .sync import dumps, loads


def load(file: IO[Any], **options: Unpack[Options]) -> Any:
    """The one datum of an open file, binary or text. None, or more than one, is a `ReadError`."""
    if not hasattr(file, "read"):
        raise TypeError(f"load takes an open file, not a {type(file).__name__}")
    name = getattr(file, "name", None)
    options["name"] = options.get("name") or (name if isinstance(name, str) and name else "<file>")
    return loads(file.read(), **options)


def dump(
    value: Any, file: IO[Any], dialect: str | ReadTable = "generic", *, width: int | None = None
) -> None:
    """Write what `dumps` gives to an open file, with no line end. A binary file gets UTF-8.

    If `dumps` refuses the value, nothing is written.
    """
    if not hasattr(file, "write"):
        raise TypeError(f"dump takes an open file, not a {type(file).__name__}")
    text = dumps(value, dialect, width=width)
    file.write(text.encode() if _is_binary(file) else text)


def _is_binary(file: object) -> bool:
    if isinstance(file, io.RawIOBase | io.BufferedIOBase):
        return True
    # A wrapper, such as a temporary file, has only its mode to show. That of `codecs.open` is
    # binary although it takes text.
    return "b" in str(getattr(file, "mode", "")) and not getattr(file, "encoding", None)
