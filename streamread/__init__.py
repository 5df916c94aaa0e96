"""Read s-expressions as they arrive, from files, stdin and sockets."""

import importlib
from typing import TYPE_CHECKING

from . import (
    data,  # noqa: F401  # which lets every table write records
    dialects,
)
from .core import (
    EOF,
    NEED_DATA,
    SCANNER,
    SKIP,
    BitVector,
    Brackets,
    BuildShortcut,
    Char,
    Counted,
    DecodeError,
    DottedList,
    Form,
    FrameError,
    Framing,
    FrozenDict,
    GapError,
    Habit,
    IncompleteError,
    Keyword,
    LimitError,
    Limits,
    MacroStream,
    Numbers,
    OverLimit,
    Pairs,
    Position,
    Quote,
    ReadError,
    ReadTable,
    RunawayListError,
    Shortcut,
    Signal,
    Span,
    Strings,
    Symbol,
    Syntax,
    Tagged,
    TokenError,
    UnexpectedCloserError,
    ValidationError,
    Vector,
    WriteShortcut,
    advising,
    excerpt,
    integer_text,
    unwritable,
)
from .reading.options import Options
from .reading.parser import Parser
from .reading.sync import DatumIterator, dumps, encode, iterloads, loads

__version__ = "0.1.0"

# These are imported on first use. Many need trio, which takes longer to import than most
# files take to read.
_LAZY_MODULES = {
    "Client": "aio.client",
    "Connection": "aio.connection",
    "ConnectionLostError": "aio.connection",
    "Document": "editing.document",
    "Follower": "aio.follower",
    "LogIterator": "following.blocking",
    "ProcessConnection": "aio.process",
    "Reader": "aio.reader",
    "Server": "aio.server",
    "connect_tcp": "aio.sockets",
    "connect_unix": "aio.sockets",
    "convert": "reading.converting",
    "diagnose": "diagnosis",
    "dump": "reading.files",
    "follow": "aio.follower",
    "follow_many": "aio.follower",
    "iterfollow": "following.blocking",
    "iterfollow_many": "following.blocking",
    "iterload": "reading.files",
    "load": "reading.files",
    "open_client": "aio.client",
    "open_file": "aio.files",
    "open_process": "aio.process",
    "open_server": "aio.server",
    "open_stdin": "aio.files",
    "record": "data.declaring",
    "select": "data.selection",
    "serve_tcp": "aio.server",
    "to_builtins": "data.plain_data",
}

if TYPE_CHECKING:
    from . import blocking
    from .aio.client import Client, open_client
    from .aio.connection import Connection, ConnectionLostError
    from .aio.files import open_file, open_stdin
    from .aio.follower import Follower, follow, follow_many
    from .aio.process import ProcessConnection, open_process
    from .aio.reader import Reader
    from .aio.server import Server, open_server, serve_tcp
    from .aio.sockets import connect_tcp, connect_unix
    from .data.declaring import record
    from .data.plain_data import to_builtins
    from .data.selection import select
    from .diagnosis import diagnose
    from .editing.document import Document
    from .following.blocking import LogIterator, iterfollow, iterfollow_many
    from .reading.converting import convert
    from .reading.files import dump, iterload, load
else:

    def __getattr__(name: str) -> object:
        if name == "blocking":
            return importlib.import_module(".blocking", __name__)
        if name not in _LAZY_MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(f".{_LAZY_MODULES[name]}", __name__)
        return globals().setdefault(name, getattr(module, name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "EOF",
    "NEED_DATA",
    "SCANNER",
    "SKIP",
    "BitVector",
    "Brackets",
    "BuildShortcut",
    "Char",
    "Client",
    "Connection",
    "ConnectionLostError",
    "Counted",
    "DatumIterator",
    "DecodeError",
    "Document",
    "DottedList",
    "Follower",
    "Form",
    "FrameError",
    "Framing",
    "FrozenDict",
    "GapError",
    "Habit",
    "IncompleteError",
    "Keyword",
    "LimitError",
    "Limits",
    "LogIterator",
    "MacroStream",
    "Numbers",
    "Options",
    "OverLimit",
    "Pairs",
    "Parser",
    "Position",
    "ProcessConnection",
    "Quote",
    "ReadError",
    "ReadTable",
    "Reader",
    "RunawayListError",
    "Server",
    "Shortcut",
    "Signal",
    "Span",
    "Strings",
    "Symbol",
    "Syntax",
    "Tagged",
    "TokenError",
    "UnexpectedCloserError",
    "ValidationError",
    "Vector",
    "WriteShortcut",
    "advising",
    "blocking",
    "connect_tcp",
    "connect_unix",
    "convert",
    "diagnose",
    "dialects",
    "dump",
    "dumps",
    "encode",
    "excerpt",
    "follow",
    "follow_many",
    "integer_text",
    "iterfollow",
    "iterfollow_many",
    "iterload",
    "iterloads",
    "load",
    "loads",
    "open_client",
    "open_file",
    "open_process",
    "open_server",
    "open_stdin",
    "record",
    "select",
    "serve_tcp",
    "to_builtins",
    "unwritable",
]
