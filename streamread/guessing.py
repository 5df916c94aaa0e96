"""Guesses a file's dialect from its name and, where the name is not enough, its first part."""

import dataclasses
import importlib
import os
import re

from . import dialects
from .core import ReadTable

#: By dialect: its extensions, and then the whole names of files that have none of them.
_NAMES = {
    "generic": ("sexp sexpr sxp", ""),
    "scheme": ("scm ss sld sls sps", ""),
    "guile": ("guile", ".guile .guix-channel .guix-authorizations"),
    "common-lisp": ("lisp lsp cl asd ros", ".sbclrc .eclrc .clisprc .abclrc .lispworks"),
    "elisp": ("el eld", ".emacs _emacs .gnus .spacemacs .emacs.desktop cask archive-contents"),
    "edn": ("edn", ""),
    "clojure": ("clj cljs cljc cljd bb", "build.boot"),
    "smtlib": ("smt2 sl sy sygus", ""),
    "kicad": (
        "kicad_pcb kicad_sch kicad_sym kicad_mod kicad_wks kicad_dru net",
        "fp-lib-table sym-lib-table design-block-lib-table",
    ),
    "sexplib": ("dune", "dune dune-project dune-workspace dune-package dune-file dune.inc jbuild"),
    "csexp": ("csexp", ""),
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
}
#: Unrelated formats use these too, such as SPICE's `.net` and OpenCL's `.cl`.
_SHARED = frozenset("net cl sl sy ss sld sls sps bb ros asd psd edf arc ses dsn clp".split())

_BY_EXTENSION = {key: name for name, (keys, _) in _NAMES.items() for key in keys.split()}
_BY_NAME = {key: name for name, (_, keys) in _NAMES.items() for key in keys.split()}
_SYNTAX_OF = {key: name for name, keys in _LACKING.items() for key in keys.split()}

# What compression, log rotation and backups add, as in `a.edn.2.gz` and `a.kicad_pcb-bak`.
_ADDED = re.compile(r"(?:[.-]\d+|\.(?:gz|bz2|xz|zst|orig|old)|[.-]bak|\.~\d+~|~)$")
_EXPANDERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_FIRST_PART = 256 * 1024
_LIKE_A_LISP = re.compile(rb"(?:\xef\xbb\xbf)?\s*+(?:[(;]|#[|!+;-]|\Z)")

# Characters come first, because `#\;` begins no comment and `#\"` no string.
_NOT_CODE = re.compile(rb'#\\.|;[^\n]*+|"(?:[^"\\]|\\.)*+"?|#\|.*?(?:\|#|\Z)', re.DOTALL)
_GUILE_CODE = re.compile(
    rb"""
      ^\((?: define-module\s++\( | use-modules\s | use-(?:package|service)-modules\s )
    | \A\#![^\n]*?\bgui(?:le|x)\b | ^!\#
    | (?<![^\s(\['`,])\#(?: :[^\s()] | nil\b | [~$] | \{[^}\n]{0,200}+\}\# )
    | \(@@\s++\(
    """,
    re.MULTILINE | re.VERBOSE,
)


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

    @property
    def table(self) -> ReadTable:
        """The table to read the file by: `generic`, if nothing better is known."""
        return dialects.get(self.dialect or "generic")


def guess_dialect(path: str | os.PathLike[str]) -> Guess:
    """The guess for the file at `path`, which need not exist. A pipe is never opened."""
    path = os.fspath(path)
    name = os.path.basename(path).lower()
    while (shorter := _ADDED.sub("", name)) != name:
        name = shorter
    if _BY_NAME.get(name) in dialects.NAMES:
        return Guess(_BY_NAME[name], f"the name {name}")
    extension = name.rpartition(".")[2] if "." in name else ""
    clue = f"the extension .{extension}"
    doubtful = extension in _SHARED and not _LIKE_A_LISP.match(_first_part(path))
    if extension == "scm" and _GUILE_CODE.search(_NOT_CODE.sub(b" ", _first_part(path))):
        return Guess("guile", "the file's first part")
    if _BY_EXTENSION.get(extension) in dialects.NAMES:
        return Guess(_BY_EXTENSION[extension], clue, doubtful=doubtful)
    if extension in _SYNTAX_OF:
        return Guess(None, clue, _SYNTAX_OF[extension], doubtful)
    return Guess()


def _first_part(path: str) -> bytes:
    """The start of a regular file, expanded. Whoever reads the file will report any fault."""
    if not os.path.isfile(path):
        return b""
    try:
        with open(path, "rb") as file:
            head = file.read(_FIRST_PART)
            for mark, module in _EXPANDERS.items():
                if head.startswith(mark):
                    file.seek(0)
                    head = importlib.import_module(module).open(file).read(_FIRST_PART)
            return head
    except Exception:  # each library has an error class of its own
        return b""
