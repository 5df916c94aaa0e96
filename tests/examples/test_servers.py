"""The key-value server, the asyncio example, and an echo server in Guile."""

import sys
from fractions import Fraction

from streamread import Char, DottedList, Keyword, Symbol, Vector, connect_tcp
from tests.support.commands import ROOT, example
from tests.support.peers import program
from tests.support.servers import child_server

GUILE_ECHO = """
(define listener (socket PF_INET SOCK_STREAM 0))
(bind listener AF_INET INADDR_LOOPBACK 0)
(listen listener 1)
(format #t "PORT ~a~%" (sockaddr:port (getsockname listener)))
(force-output)
(define client (car (accept listener)))
(setvbuf client 'block)
(set-port-encoding! client "UTF-8")
(do ((datum (read client) (read client))) ((eof-object? datum))
  (write datum client) (newline client) (force-output client))
"""


def printed(*argv):
    return example(*argv).stdout.replace("\r\n", "\n")


def test_the_key_value_server_and_its_client(tmp_path):
    argv = [sys.executable, ROOT / "examples/kv_server.py", "0"]
    with child_server(argv, tmp_path, r"port (\d+)") as port:
        assert printed("kv_client.py", port, "clé") == "(missing)\n"
        assert printed("kv_client.py", port, "clé", "(rgb 1 2 3)") == "(ok)\n"
        assert printed("kv_client.py", port, "clé") == "(ok (rgb 1 2 3))\n"
        assert printed("kv_client.py", port, "clé", "1", "2").startswith("(error ")


def test_under_asyncio():
    assert printed("under_asyncio.py") == "no answer to half a list\n42\n"


def test_guile_echoes_what_it_is_sent(loop, tmp_path):
    data = [
        Symbol("bare"),
        [Symbol("a b"), "é😀\n", Char("λ"), Keyword("k"), Vector([Fraction(1, 3), -0.5])],
        DottedList([1], 2),
        ["λ" * 600_000],
    ]

    async def main(port):
        async with connect_tcp("127.0.0.1", port, dialect="guile") as guile:
            for datum in data:
                await guile.send(datum)
                assert await guile.read() == datum

    argv = [program("guile", "guile-3.0"), "--no-auto-compile", "-c", GUILE_ECHO]
    with child_server(argv, tmp_path) as port:
        loop.run(main, port)
