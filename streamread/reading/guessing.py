"""Guesses a file's dialect from its name and, where the name is not enough, its first part."""

import codecs
import contextlib
import dataclasses
import math
import os
import re

from .. import dialects
from ..core import SKIP, IncompleteError, MacroStream, ReadError, ReadTable, Signal
from .compression import expanded
from .sync import iterloads

#: By dialect: its extensions, and then the whole names of files that have none of them.
_NAMES = {
    "generic": ("sexp sexpr sxp", ""),
    "scheme": ("scm ss sld sls sps", ""),
    "guile": ("guile", ".guile .guix-channel .guix-authorizations"),
    "common-lisp": ("lisp lsp cl asd", ".sbclrc .eclrc .clisprc .abclrc .lispworks"),
    "elisp": ("el eld", ".emacs _emacs .gnus .spacemacs .emacs.desktop cask archive-contents"),
    "edn": ("edn", ""),
    "clojure": ("clj cljs cljc cljd cljr bb boot", ""),
    "smtlib": ("smt2 sl sy sygus", ""),
    "kicad": (
        "kicad_pcb kicad_sch kicad_sym kicad_mod kicad_wks kicad_dru net",
        "fp-lib-table sym-lib-table design-block-lib-table",
    ),
    "sexplib": ("", "jbuild"),
    "dune": ("dune", "dune dune-project dune-workspace dune-package dune-file"),
    "csexp": ("csexp spki", ""),
}
#: The extensions of syntaxes that look like ours, and that no dialect reads rightly.
_LACKING = {
    "WebAssembly text": "wat wast",
    "Racket": "rkt rktd rktl scrbl",
    "Specctra": "dsn ses",
    "Janet": "janet jdn",
    "Penn Treebank": "mrg ptb psd",
    "Fennel": "fnl",
    "Hy": "hy",
    "LFE": "lfe",
    "PDDL": "pddl hddl",
    "EDIF": "edif edf",
    "CLIPS": "clp",
    "KIF": "kif",
    "Arc": "arc",
    "Shen": "shen",
    "Carp": "carp",
    "Phel": "phel",
    "Clarity": "clar",
    "MeTTa": "metta",
    "SMT-LIB 1": "smt",
    "JSON": "json jsonl ndjson",
}
#: Unrelated formats use these too, such as SPICE's `.net` and OpenCL's `.cl`.
_SHARED = frozenset("net cl sl sy ss sld sls sps bb boot asd psd edf arc ses dsn clp".split())

_BY_EXTENSION = {key: name for name, (keys, _) in _NAMES.items() for key in keys.split()}
_BY_NAME = {key: name for name, (_, keys) in _NAMES.items() for key in keys.split()}
_SYNTAX_OF = {key: name for name, keys in _LACKING.items() for key in keys.split()}

# What compression, log rotation and backups add, as in `a.edn.2.gz` and `a.kicad_pcb-bak`.
_ADDED = re.compile(r"(?:[.-]\d+|\.(?:gz|bz2|xz|zst|orig|old)|[.-]bak|\.~\d+~|~)$")
_FIRST_PART = 256 * 1024
# Dune runs a file that begins so, and reads what it prints.
_DUNE_PROGRAM = b"(* -*- tuareg -*- *)"

# Most runs need none of these patterns, so each is compiled when it is first used.
_LIKE_A_LISP = rb"(?:\xef\xbb\xbf)?\s*+(?:[(;]|#[|!+;-]|\Z)"
# Characters come first, because `#\;` begins no comment and `#\"` no string.
_NOT_CODE = rb'(?s)#\\.|;[^\r\n]*+|"(?:[^"\\]|\\.|(?!))*+"?|#\|.*?(?:\|#|\Z)'
_GUILE_CODE = (
    rb"(?m)(?:^|\r)\((?:define-module\s++\(|use-(?:\w+-)?modules\s)"
    rb"|\(@@\s++\(|\A#!.*?\bgui(?:le|x)\b"
)
_GUILE_NOTICE = rb"(?i)part of (?:GNU )?Gui(?:le|x)\b"
_GUILE_FOLDER = r"/(?:guile(?:-[0-9.]+)?|guix)/"
# Guile reads these too, but as something else.
_OTHER_CODE = rb"\||\(chezscheme\)"
_OTHER_ESCAPE = rb"\\x[0-9a-fA-F]+;"

#: The dialects whose real readers obey a comment such as `-*- coding: latin-1 -*-`.
_CODING_COMMENTS = {
    "elisp": rb"(?:#!.*\n)?.*?-\*-(?:.*?[;\s])?coding:\s*([\w.-]+?)(?:[;\s]|-\*-)",
    "guile": rb"(?:.*\n)*?[ \t]*;.*?coding[:=]\s*([\w./-]*\w)",
}
_CODING_REACH = 500
# Emacs's names for UTF-8, for "work it out", and for bytes that are to be left alone.
_USUAL_CODINGS = (
    r"(?:prefer-|mule-)?utf-?8.*|emacs-internal|undecided|raw-text|no-conversion|binary|"
)

#: The dialects whose real readers end a `;` comment only at an LF.
_COMMENTS_END_AT_LF = ("guile", "common-lisp", "elisp", "csexp")


@dataclasses.dataclass(frozen=True)
class Guess:
    """What a file's name and first part say about its syntax."""

    #: One of `dialects.NAMES`, or `None` if no dialect is known for such a file.
    dialect: str | None = None
    #: What the guess rests on, such as "the extension .el".
    clue: str = ""
    #: The name of the file's syntax, if that is known and no dialect is made for it.
    lacking: str | None = None
    #: Other formats share the extension, and this file does not begin as s-expressions do.
    doubtful: bool = False
    #: The file is Scheme, with no sign of whether it is for Guile or for another.
    any_scheme: bool = False

    @property
    def warning(self) -> str | None:
        """What to tell the user, if the file is likely to be misread."""
        if not self.lacking or self.doubtful:
            return None
        return (
            f"{self.clue} suggests {self.lacking}, for which there is no dialect;"
            " reading it as generic, which may get it wrong"
        )

    @property
    def table(self) -> ReadTable:
        """The table to read the file by: `generic`, if nothing better is known."""
        if self.any_scheme:
            from ..dialects.scheme import PORTABLE

            return PORTABLE
        return dialects.get(self.dialect or "generic")


def guess_dialect(path: str | os.PathLike[str]) -> Guess:
    """The guess for the file at `path`, which need not exist. A pipe is never opened."""
    path = os.fspath(path)
    name = os.path.basename(path).lower()
    while (shorter := _ADDED.sub("", name)) != name:
        name = shorter
    stem, dot, extension = name.rpartition(".")
    if extension == "inc" or stem == "dune-workspace":
        name = stem
    if name == "dune" and _first_part(path, len(_DUNE_PROGRAM)) == _DUNE_PROGRAM:
        return Guess(None, "the file's first line", "OCaml")
    if _BY_NAME.get(name) in dialects.NAMES:
        return Guess(_BY_NAME[name], f"the name {name}")
    if not dot:
        return Guess()
    if extension == "scm":
        return _guess_scheme(path)
    clue = f"the extension .{extension}"
    doubtful = extension in _SHARED and not re.match(_LIKE_A_LISP, _first_part(path))
    if _BY_EXTENSION.get(extension) in dialects.NAMES:
        return Guess(_BY_EXTENSION[extension], clue, doubtful=doubtful)
    if extension in _SYNTAX_OF:
        return Guess(None, clue, _SYNTAX_OF[extension], doubtful)
    return Guess()


def _guess_scheme(path: str) -> Guess:
    text = _first_part(path)
    code = re.sub(_NOT_CODE, b" ", text.removeprefix(codecs.BOM_UTF8))
    if re.search(_GUILE_CODE, code):
        return Guess("guile", "the file's first part")
    reach = _reach(text, "scheme")
    if reach < math.inf and reach < _reach(text, "guile"):
        return Guess("guile", "the file's first part")
    if re.search(_OTHER_CODE, code) or re.search(_OTHER_ESCAPE, text):
        return Guess("scheme", "the extension .scm")
    if re.search(_GUILE_NOTICE, text):
        return Guess("guile", "the file's first part")
    if re.search(_GUILE_FOLDER, os.path.abspath(path).replace(os.sep, "/")):
        return Guess("guile", "the file's folder")
    return Guess("scheme", "the extension .scm", any_scheme=True)


def _reach(text: bytes, dialect: str) -> float:
    """The offset of the first error in `text`. That it is cut short does not count."""
    try:
        for _ in iterloads(text, dialect=dialect):
            pass
    except ReadError as error:
        offset = error.position.offset
        # To Guile, another Scheme's `#!optional` begins a comment that never ends.
        if not isinstance(error, IncompleteError) or text.startswith(b"#!", offset):
            return offset
    return math.inf


def declared_coding(path: str, dialect: str) -> str | None:
    """The coding, other than UTF-8, that a comment at the top of the file tells its Lisp to use."""
    if dialect not in _CODING_COMMENTS:
        return None
    found = re.match(_CODING_COMMENTS[dialect], _first_part(path, _CODING_REACH))
    coding = found[1].decode().lower() if found else ""
    # Emacs's names may go on to say how lines end.
    coding = re.sub(r"-?(?:unix|dos|mac)$", "", coding).replace("iso-latin-", "latin-")
    coding = re.sub(r"^latin-(?=\d)", "latin", coding)
    return None if re.fullmatch(_USUAL_CODINGS, coding) else coding


def codec_of(coding: str) -> str | None:
    """Python's name for a `declared_coding`, if it has one that will do."""
    try:
        # A codec that is not for text, or that would not give this very comment, is no answer.
        return codecs.lookup(coding).name if "coding:".encode(coding) == b"coding:" else None
    except (LookupError, ValueError):
        return None


def with_file_comments(table: ReadTable, path: str) -> ReadTable:
    """`table`; or one whose comments end only at an LF, if that matters for the file at `path`."""
    if has_cr_in_comment(path, table.name):
        return table.with_macro(";", _comment_to_line_feed).trusted()
    return table


async def _comment_to_line_feed(stream: MacroStream, semicolon: str) -> Signal:
    await stream.skip_until("\n")
    return SKIP


def has_cr_in_comment(path: str, dialect: str) -> bool:
    """Whether a `;` comment may hold a CR that its Lisp skips, in a file of LF line ends."""
    if dialect not in _COMMENTS_END_AT_LF:
        return False
    text = _first_part(path)
    # In UTF-16, a NUL stands between the two halves of a CRLF.
    if not 0 < len(re.findall(rb"\r[^\n\0]", text)) <= text.count(b"\n"):
        return False
    return any(b"\r" in line.rstrip().partition(b";")[2] for line in text.split(b"\n"))


def _first_part(path: str, size: int = _FIRST_PART) -> bytes:
    """The start of a regular file, expanded. Whoever reads the file will report any fault."""
    text = b""
    if os.path.isfile(path):
        with contextlib.suppress(OSError, EOFError), open(path, "rb") as file:
            for piece in expanded(iter(lambda: file.read(size), b""), path):
                text += piece
                if len(text) >= size:
                    break
    return text[:size]
