"""Reads paths, open files and blocking sockets, and writes to an open file."""

import io
import os
from typing import IO, TYPE_CHECKING, Any, Never, Protocol, TypeAlias, Unpack, cast, overload

from ..core import ReadTable
from ..core.limits import NETWORK_LIMITS
from .chunks import chunk_reader, whole_content
from .options import Default, Item, OtherOptions, check_options, unknown_option
from .parser import Parser
from .sync import WRITING_OPTIONS, DatumIterator, dumps, loads

if TYPE_CHECKING:
    import socket


class Readable(Protocol):
    """An open file, binary or text."""

    def read(self, size: int, /) -> bytes | str:
        """Up to `size` bytes or characters; none at the end."""


File: TypeAlias = "Readable | os.PathLike[str] | os.PathLike[bytes]"


def _name_of(file: object, call: str) -> str:
    """The file's name in messages. What is no file is refused, in the name of `call`."""
    if not hasattr(file, "read") and isinstance(file, os.PathLike):
        return os.fsdecode(file)
    if not hasattr(file, "read"):
        advice = f"; for a path pass Path(...), and for a text use {call}s"
        raise TypeError(
            f"{call} takes a Path or an open file, not a {type(file).__name__}"
            + advice * isinstance(file, str | bytes)
        )
    name = getattr(file, "name", None)
    return name if isinstance(name, str) and name else "<file>"


@overload
def load(
    file: File, dialect: str | ReadTable = ..., *, type: type[Item], **options: Unpack[OtherOptions]
) -> Item: ...
@overload
def load(
    file: File,
    dialect: str | ReadTable = ...,
    *,
    type: object = ...,
    **options: Unpack[OtherOptions],
) -> Any: ...
def load(file: File, dialect: str | ReadTable = "generic", **options: Any) -> Any:
    """The one datum of a `Path` or an open file. None, or more than one, is a `ReadError`.

    A compressed file is expanded.
    """
    check_options("load", options)
    own_name = _name_of(file, "load")
    name = options["name"] = options.get("name") or own_name
    return loads(whole_content(file, name), dialect, **options)


@overload
def iterload(
    file: "File | socket.socket",
    dialect: str | ReadTable = ...,
    *,
    type: type[Item],
    **options: Unpack[OtherOptions],
) -> DatumIterator[Item]: ...
@overload
def iterload(
    file: "File | socket.socket",
    dialect: str | ReadTable = ...,
    *,
    type: object = ...,
    **options: Unpack[OtherOptions],
) -> DatumIterator[Any]: ...
def iterload(
    file: "File | socket.socket", dialect: str | ReadTable = "generic", **options: Any
) -> DatumIterator[Any]:
    """Every datum of a `Path`, an open file or a blocking socket, streamed.

    A compressed file is expanded. Binary files are faster and have exact offsets. A socket has
    the limits for networks, and after a timeout the next call goes on where it was.
    """
    check_options("iterload", options)
    if hasattr(file, "recv") and hasattr(file, "getpeername"):
        from .blocking_sockets import Receiver, describe

        sock = cast("socket.socket", file)
        peer = options["name"] = options.get("name") or describe(sock)
        options["limits"] = options.get("limits") or NETWORK_LIMITS
        return DatumIterator(Parser(dialect=dialect, **options), Receiver(sock, peer))
    own_name = _name_of(file, "iterload")
    name = options["name"] = options.get("name") or own_name
    return DatumIterator(Parser(dialect=dialect, **options), chunk_reader(file, name))


def dump(
    value: object,
    file: IO[Any],
    dialect: str | ReadTable = "generic",
    *,
    width: int | None = None,
    default: Default | None = None,
    **unknown: Never,
) -> None:
    """Write what `dumps` gives to an open file, with no line end. A binary file gets UTF-8.

    If `dumps` refuses the value, nothing is written.
    """
    if unknown:
        raise unknown_option("dump", next(iter(unknown)), WRITING_OPTIONS)
    if not hasattr(file, "write"):
        raise TypeError(f"dump takes an open file, not a {type(file).__name__}")
    text = dumps(value, dialect, width=width, default=default)
    file.write(text.encode() if _is_binary(file) else text)


def _is_binary(file: object) -> bool:
    if isinstance(file, io.RawIOBase | io.BufferedIOBase):
        return True
    # A wrapper, such as a temporary file, has only its mode to show. That of `codecs.open` is
    # binary although it takes text.
    return "b" in str(getattr(file, "mode", "")) and not getattr(file, "encoding", None)
