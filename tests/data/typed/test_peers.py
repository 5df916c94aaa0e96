"""Classes for what real programs write, and those programs reading what we write."""

import enum
import math
import os
import shutil
import subprocess
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pytest

from streamread import (
    Keyword,
    Symbol,
    blocking,
    convert,
    dumps,
    encode,
    iterload,
    iterloads,
    load,
    loads,
    record,
)
from tests.examples.test_swank_client import port  # noqa: F401
from tests.support.peers import library, package_files, program, sample
from tests.support.servers import receive_all, scripted


class Kind(enum.Enum):
    SMD = "smd"
    THROUGH_HOLE = "thru_hole"
    BARE_HOLE = "np_thru_hole"
    CONNECTOR = "connect"


@record(positional=3)
@dataclass
class At:
    x: float
    y: float
    angle: float | None = None


@record(positional=2)
@dataclass
class Drill:
    diameter: float | None = None
    width: float | None = None
    oval: bool = False
    offset: tuple[float, float] | None = None


@record(positional=3)
@dataclass
class Pad:
    number: str
    kind: Kind
    shape: Symbol
    at: At
    size: tuple[float, float]
    layers: list[str]
    drill: Drill | None = None
    roundrect_rratio: float | None = None
    locked: bool = False


@record(positional=1)
@dataclass
class Footprint:
    name: str
    layer: str
    pads: list[Pad]
    descr: str | None = None


class Module(Footprint):
    """What KiCad 5 called a footprint."""


def as_we_would_read(theirs):
    """kiutils reads a bare number as one, and no escape but that of a quote."""

    def drill(hole):
        offset = hole.offset and (hole.offset.X, hole.offset.Y)
        # Where a size is left out, kiutils puts the offset's list in its place.
        diameter, width = (None if isinstance(n, list) else n for n in (hole.diameter, hole.width))
        return Drill(diameter, width, hole.oval, offset)

    pads = [
        Pad(
            str(pad.number),
            Kind(pad.type),
            Symbol(pad.shape),
            At(pad.position.X, pad.position.Y, pad.position.angle),
            (pad.size.X, pad.size.Y),
            pad.layers,
            pad.drill and drill(pad.drill),
            pad.roundrectRatio,
            pad.locked,
        )
        for pad in theirs.pads
    ]
    return str(theirs.libId), theirs.layer, pads


@pytest.mark.timeout(1800)  # for the whole corpus
def test_footprints_agree_with_kiutils(whole_corpus):
    kiutils, sexpr = library("kiutils.footprint"), library("kiutils.utils.sexpr")
    paths = package_files("kicad-footprints", ".kicad_mod")
    some, pads = set(sample(paths, 10, whole=False)), 0
    for path in sample(paths, 10, whole_corpus):
        ours = load(path, dialect="kicad", type=Footprint | Module)
        texts = [path.read_text("utf-8")]
        if path in some:
            written = dumps(ours, "kicad")
            assert loads(written, "kicad", type=type(ours)) == ours
            texts += [written] * ("(oval yes)" not in written)  # kiutils knows only the bare flag
        for text in texts:
            theirs = kiutils.Footprint.from_sexpr(sexpr.parse_sexp(text))
            assert (ours.name, ours.layer, ours.pads) == as_we_would_read(theirs), path
        pads += len(ours.pads)
    assert pads > 100


@dataclass
class Waiting:
    pass


@record(positional=2)
@dataclass
class Failed:
    why: str
    code: int


@dataclass
class Job:
    id: int
    retry_in: float | None
    tags: list[str]
    urgent: bool
    limits: dict[str, int]
    state: Waiting | Failed


def test_ocaml_s_records(tmp_path):
    package_files("libparsexp-ocaml-dev", "parsexp.cmxa")
    source = shutil.copy(Path(__file__).with_name("records.ml"), tmp_path)
    build = ["ocamlc", "-package", "parsexp", "-linkpkg", source, "-o", "records"]
    subprocess.run([program("ocamlfind", "ocaml-findlib"), *build], cwd=tmp_path, check=True)
    jobs = list(iterloads(subprocess.check_output(tmp_path / "records"), "sexplib", type=Job))
    assert jobs == [
        Job(1, None, [], False, {}, Waiting()),
        Job(-2, 30.5, ["17"], True, {"cpu": 2}, Failed('zoë "said"\n', 451)),
        Job(3, math.inf, ["", "None", "a b"], False, {"id": 1, "tags": 2}, Failed("failed", 0)),
    ]
    ours = "\n".join(dumps(job, "sexplib") for job in jobs)
    assert subprocess.check_output([tmp_path / "records", ours]) == b"equal\n"


@record(head=Keyword("emacs-rex"), positional=4)
@dataclass
class Rex:
    form: Any
    package: str
    thread: bool | int | Keyword
    id: int


@dataclass
class Lisp:
    type: str
    version: str


@dataclass
class Info:
    pid: int
    lisp_implementation: Lisp
    features: list[str]
    modules: list[str] = field(default_factory=list)


@record(head=Keyword("ok"), positional=1)
@dataclass
class Ok:
    value: Info | tuple[str, str]


@record(head=Keyword("abort"), positional=1)
@dataclass
class Abort:
    why: str | None


@record(head=Keyword("return"), positional=2)
@dataclass
class Returned:
    result: Ok | Abort
    id: int


def test_swank_s_messages(port):  # noqa: F811
    options = {"dialect": "common-lisp", "framing": "hex6", "type": Returned | list[Any]}
    with blocking.connect_tcp("127.0.0.1", port, **options) as lisp:

        def call(number, *form):
            lisp.send(Rex(list(form), "COMMON-LISP-USER", True, number))
            replies = (lisp.read(timeout=60) for _ in range(20))
            reply = next(each for each in replies if isinstance(each, Returned))
            assert reply.id == number
            return reply.result

        info = call(1, Symbol("SWANK:CONNECTION-INFO")).value
        assert info.lisp_implementation.type == "SBCL"
        assert "COMMON-LISP" in info.features
        assert call(2, Symbol("SWANK:EVAL-AND-GRAB-OUTPUT"), "(+ 1 2)") == Ok(("", "3"))
        assert isinstance(call(3, Symbol("CL:ABORT")), Abort)
        # Lisp itself finds the fields of a record.
        quoted = [Symbol("CL:QUOTE"), Lisp("é", "2")]
        found = [Symbol("CL:GETF"), [Symbol("CL:CDR"), quoted], Keyword("TYPE")]
        assert call(4, Symbol("CL:LIST"), found, "") == Ok(("é", ""))


@record(positional=3)
@dataclass
class Call:
    uid: int
    method: Symbol
    args: list[Any]


@record(positional=2)
@dataclass
class Return:
    uid: int
    value: Any


@record(positional=2)
@dataclass
class EpcError:
    uid: int
    message: str


EPC = {"dialect": "elisp", "framing": "hex6", "type": Call | Return | EpcError}


def test_python_epc_s_messages():
    server = library("epc.server").EPCServer(("127.0.0.1", 0))
    server.register_function(lambda *items: items[::-1], "backwards")
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    try:
        with blocking.connect_tcp(*server.server_address, **EPC) as peer:
            peer.send(Call(1, Symbol("backwards"), [1, Symbol("value")]))
            assert peer.read(timeout=60) == Return(1, [Symbol("value"), 1])
            peer.send(Call(2, Symbol("missing"), []))
            assert isinstance(peer.read(timeout=60), EpcError)
    finally:
        server.shutdown()
        server.server_close()


EMACS_CALLS = """(progn
  (require 'cl) (require 'epc)
  (setq epc:accept-process-timeout 10 epc:accept-process-timeout-count 6000)
  (let* ((peer (epc:start-epc-debug %d))
         (job (epc:call-sync peer 'job '((failed "é" 3)))))
    (prin1 (list (car job) (plist-get (cdr job) :urgent) (plist-get (cdr job) :state)))))"""


def test_emacs_s_messages(tmp_path):
    argv = [program("emacs", "emacs-nox"), "-Q", "--batch"]
    for name in ("epc", "deferred", "concurrent", "ctable"):
        argv += ["-L", package_files(f"elpa-{name}", f"/{name}.el")[0].parent]

    def serve(peer):
        call = next(iterload(peer, **EPC))
        job = Job(1, None, [], False, {}, convert(call.args[0], Failed, dialect="elisp"))
        peer.sendall(encode(Return(call.uid, job), **EPC))
        receive_all(peer)

    env = {**os.environ, "HOME": str(tmp_path), "LC_ALL": "C.UTF-8"}
    with scripted(serve) as ours:
        argv += ["--eval", EMACS_CALLS % ours]
        done = subprocess.run(argv, env=env, capture_output=True, encoding="utf-8", timeout=90)
    assert done.stdout == '(job nil (failed "é" 3))', done.stderr
