"""Read s-expressions as they arrive, from files, stdin and sockets."""

import importlib
from typing import TYPE_CHECKING

from . import dialects
from .core import (
    EOF,
    NEED_DATA,
    SCANNER,
    SKIP,
    BitVector,
    Brackets,
    Char,
    DecodeError,
    DottedList,
    Form,
    FrameError,
    FrozenDict,
    GapError,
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
    Vector,
    excerpt,
    integer_text,
    unwritable,
)
from .sync import DatumIterator, Options, Parser, dumps, iterload, iterloads, loads

__version__ = "0.1.0"

# These need trio, whose import takes longer than most files take to read.
_ASYNC_MODULES = {
    "Connection": "connection",
    "Follower": "following.follower",
    "Reader": "reader",
    "connect_tcp": "sockets",
    "connect_unix": "sockets",
    "follow": "following.follower",
    "open_file": "files",
    "open_process": "process",
    "open_stdin": "files",
    "serve_tcp": "server",
}

if TYPE_CHECKING:
    from .aio.connection import Connection
    from .aio.files import open_file, open_stdin
    from .aio.following.follower import Follower, follow
    from .aio.process import open_process
    from .aio.reader import Reader
    from .aio.server import serve_tcp
    from .aio.sockets import connect_tcp, connect_unix
else:

    def __getattr__(name: str) -> object:
        if name not in _ASYNC_MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(f".aio.{_ASYNC_MODULES[name]}", __name__)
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
    "Char",
    "Connection",
    "DatumIterator",
    "DecodeError",
    "DottedList",
    "Follower",
    "Form",
    "FrameError",
    "FrozenDict",
    "GapError",
    "IncompleteError",
    "Keyword",
    "LimitError",
    "Limits",
    "MacroStream",
    "Numbers",
    "Options",
    "OverLimit",
    "Pairs",
    "Parser",
    "Position",
    "Quote",
    "ReadError",
    "ReadTable",
    "Reader",
    "RunawayListError",
    "Shortcut",
    "Signal",
    "Span",
    "Strings",
    "Symbol",
    "Syntax",
    "Tagged",
    "TokenError",
    "UnexpectedCloserError",
    "Vector",
    "connect_tcp",
    "connect_unix",
    "dialects",
    "dumps",
    "excerpt",
    "follow",
    "integer_text",
    "iterload",
    "iterloads",
    "loads",
    "open_file",
    "open_process",
    "open_stdin",
    "serve_tcp",
    "unwritable",
]
