"""The examples of protocols, each against its real peer."""

import os
import socket
import subprocess
import sys
import threading
import time

import pytest

from examples.mu_client import MuFraming
from streamread import FrameError, Keyword, dumps, iterloads
from tests.examples.test_epc_client import emacs_with_epc
from tests.support.commands import ROOT, example
from tests.support.peers import library, program
from tests.support.servers import child_server

MAIL = """From: sender@example.org
Subject: {subject}
Date: Mon, {day} Jan 2024 10:00:00 +0000
Message-ID: <{day}@example.org>

hello
"""


def test_the_mu_client(tmp_path):
    mu, home = program("mu", "maildir-utils"), f"--muhome={tmp_path}/home"
    for folder in ("cur", "new", "tmp"):
        (tmp_path / "mail" / folder).mkdir(parents=True)
    for day, subject in enumerate(['=?utf-8?q?caf=C3=A9?= "(a"', ";; mu> second"], 1):
        (tmp_path / f"mail/cur/{day}:2,S").write_text(MAIL.format(day=day, subject=subject))
    for arguments in (["init", f"--maildir={tmp_path}/mail"], ["index"]):
        subprocess.run([mu, *arguments, home], check=True, capture_output=True, timeout=60)
    assert example("mu_client.py", "hello", home).stdout == 'café "(a"\n;; mu> second\n2 found\n'


def test_mus_framing_refuses_a_bad_header_at_its_place():
    replies = iterloads(b";; mu> \xfe4\xff(:a)\xfeoops", dialect="elisp", framing=MuFraming())
    assert next(replies) == [Keyword("a")]
    with pytest.raises(FrameError, match="wanted a length in hex") as caught:
        next(replies)
    assert caught.value.position.offset == 14


EMACS_CALLS = """(progn
  (require 'cl) (require 'epc)
  (setq epc:accept-process-timeout 10 epc:accept-process-timeout-count 6000)
  (let ((server (epc:start-epc %s '(%s))))
    (dolist (call `((add 1 2 39) (echo ("λ\\e" . [1.5 nil])) (describe ,(get-buffer-create "x"))
                    (echo ,(get-buffer-create "x")) (add a) (missing)
                    (echo ,(get-buffer-create "smile :)")) (add 1)))
      (princ (condition-case nil (format "%%S\\n" (epc:call-sync server (car call) (cdr call)))
               (error "failed\\n"))))
    (print (mapcar #'car (epc:sync server (epc:query-methods-deferred server))))
    (epc:stop-epc server)))"""


def test_emacs_calls_the_epc_server(tmp_path):
    argv = emacs_with_epc()
    env = {**os.environ, "HOME": str(tmp_path), "LC_ALL": "C.UTF-8"}
    server = [sys.executable, str(ROOT / "examples/epc_server.py")]
    argv += ["--eval", EMACS_CALLS % tuple(dumps(part, "elisp") for part in server)]
    done = subprocess.run(argv, env=env, capture_output=True, encoding="utf-8", timeout=90)
    assert done.stdout.split("\n") == [
        "42",
        '("λ\x1b" . [1.5 nil])',
        "\"Tagged('<', 'buffer x')\"",
        *["failed"] * 4,
        "1",
        "",
        "(add echo describe)",
        "",
    ], done.stderr


def test_the_blocking_client_calls_python_epc():
    server = library("epc.server").EPCServer(("127.0.0.1", 0))
    server.register_function(lambda *items: time.sleep(1.2) or items[::-1], "backwards")
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    try:
        done = example("blocking_client.py", server.server_address[1], "backwards", "1", '"é"')
    finally:
        server.shutdown()
        server.server_close()
    assert done.stdout == 'return ("é" 1)\n'
    assert "still waiting" in done.stderr


def test_guiles_repl(tmp_path_factory):
    home = tmp_path_factory.mktemp("g")
    ready = '(begin (display "PORT 0\\n") (force-output) (sleep 60))'
    argv = [program("guile", "guile-3.0"), "-q", f"--listen={home}/s", "-c", ready]
    forms = ["(iota 3)", "(car 1)", "(define x 1)", '(values "a> b" (/ x 2))', "car"]
    with child_server(argv, home):
        lines = example("guile_repl.py", home / "s", *forms).stdout.splitlines()
    assert lines.pop(1).startswith("failed: In procedure car: Wrong type")
    assert lines == ["[0, 1, 2]", "", "'a> b' Fraction(1, 2)", "'#<procedure car (_)>'"]


def test_over_a_websocket():
    library("websockets")
    assert example("over_websocket.py").stdout == "(total 12)\n(total 42)\n"


def test_over_udp(tmp_path):
    argv = [sys.executable, ROOT / "examples/over_udp.py", "0"]
    with (
        child_server(argv, tmp_path, r"port (\d+)") as port,
        socket.socket(type=socket.SOCK_DGRAM) as client,
    ):
        client.settimeout(30)
        client.connect(("127.0.0.1", port))
        for datagram in (b"12", b"", b"(cut", b"(init l 1 before_kick_off)\0", b"34"):
            client.send(datagram)
        replies = [client.recv(999) for _ in range(4)]
    assert replies.pop(1).startswith(b'(error "')
    assert replies == [b"12", b"(init l 1 before_kick_off)", b"34"]
