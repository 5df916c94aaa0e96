"""Every kind of connection, each with a blocking peer that a thread runs."""

import asyncio
import contextlib
import functools
import os
import socket
import ssl
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Future
from pathlib import Path

import streamread
from tests.support.peers import WINDOWS, library, program, windows_lacks
from tests.support.servers import reset, unix_family

KINDS = ["tcp", "unix", "tls", "server", "child", "pair", "pair-tls", "anyio"]
#: These only combine what the others have.
MORE_KINDS = ["server-tls", "pair-unix", "anyio-unix", "anyio-tls"]
HOST = "127.0.0.1"
# It hands its stdin and stdout to the test, and exits when told, with the status that it is told.
CHILD = """
import _socket as s, os, sys
test = s.socket(s.AF_UNIX)
test.connect(sys.argv[1])
pipes = b"".join(number.to_bytes(4, sys.byteorder) for number in (0, 1))
test.sendmsg([b"."], [(s.SOL_SOCKET, s.SCM_RIGHTS, pipes)])
os.close(0), os.close(1)
os._exit(len(test.recv(1)))
"""


@functools.cache
def certificate(name):
    """An authority's certificate, and the key and certificate that it gives `name`, as PEM."""
    if WINDOWS:  # where trustme may not load
        subject = f"IP:{name}" if name == HOST else f"DNS:{name}"
        command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout -"
        names = ["-subj", f"/CN={name}", "-addext", f"subjectAltName={subject}"]
        argv = [program("openssl", "openssl"), *command.split(), *names, "-config", os.devnull]
        both = subprocess.check_output(argv, stderr=subprocess.PIPE, text=True)
        return both[both.index("-----BEGIN CERTIFICATE") :], both
    authority = library("trustme").CA()
    pems = authority.cert_pem, authority.issue_cert(name).private_key_and_cert_chain_pem
    return tuple(pem.bytes().decode() for pem in pems)


def new_tls_contexts(name=HOST):
    """A client's context, and that of a server called `name` which it trusts."""
    authority, own = certificate(name)
    client = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    for context in client, server:  # early releases of Python 3.11 allow a cut by default
        context.options &= ~getattr(ssl, "OP_IGNORE_UNEXPECTED_EOF", 0)
    client.load_verify_locations(cadata=authority)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "pem")).write_text(own)
        server.load_cert_chain(path)
    return client, server


tls_contexts = functools.cache(new_tls_contexts)


class SocketPeer:
    def __init__(self, connected):
        self._socket = connected
        self.sendall, self.recv, self.close = connected.sendall, connected.recv, connected.close

    def end(self):
        """Close the sending half in the proper way."""
        if not isinstance(self._socket, ssl.SSLSocket):
            self._socket.shutdown(socket.SHUT_WR)
            return
        self._socket.setblocking(False)
        with contextlib.suppress(ssl.SSLWantReadError):
            self._socket.unwrap()
        self._socket.settimeout(30)

    def cut(self):
        """Close the sending half, with no word to TLS."""
        socket.socket.shutdown(self._socket, socket.SHUT_WR)

    def reset(self):
        """Fail. A Unix socket can be reset only while it has unread input."""
        reset(self._socket)


class ChildPeer:
    def __init__(self, control):
        self._control = control
        stdin, stdout = socket.recv_fds(control, 1, 2)[1]
        self._stdin, self._stdout = os.fdopen(stdin, "rb", 0), os.fdopen(stdout, "wb")
        self.recv = self._stdin.read
        self.end = self.cut = self._stdout.close

    def sendall(self, data):
        self._stdout.write(data)
        self._stdout.flush()

    def reset(self):
        self._control.sendall(b"!")
        self.close()

    def close(self):
        for end in (self._stdin, self._stdout, self._control):
            with contextlib.suppress(BrokenPipeError):
                end.close()


class Link:
    """One kind of connection under one loop."""

    def __init__(self, kind, loop):
        if kind == "child":
            windows_lacks("a way to hand a child's pipes to the test")
        self.kind, self.loop = kind, loop
        self.is_tls = kind.endswith("tls")
        self._client_tls, self._server_tls = tls_contexts() if self.is_tls else (None, None)

    def run(self, script, talk, check=False, **options):
        """Run `script(peer)` in a thread, and `await talk(connection)` in the connection's block.

        The loop ends as soon as the block has. This gives what `script` returns. `check` is
        for a child. With it, one that closes its stdout costs a second, in case it then fails.
        """
        options |= {"check": check} if self.kind == "child" else {}
        outcome = Future()

        def play(make_peer):
            def work():
                try:
                    with contextlib.closing(make_peer()) as peer:
                        result = script(peer)
                    outcome.set_result(result)
                except BaseException as failure:
                    outcome.set_exception(failure)

            threading.Thread(target=work, daemon=True).start()

        if self.kind.startswith("server"):
            self.loop.run(self._serve, play, talk, options)
            return outcome.result(40)
        with tempfile.TemporaryDirectory() as folder, self._listen(folder) as listener:
            play(lambda: self._accept(listener))
            self.loop.run(self._connect, listener.getsockname(), talk, options)
            return outcome.result(40)

    def _listen(self, folder):
        if self.kind.endswith(("unix", "child")):
            return socket.create_server(f"{folder}/s", family=unix_family())
        return socket.create_server((HOST, 0))

    def _accept(self, listener):
        listener.settimeout(30)
        connected, _ = listener.accept()
        if self.kind == "child":
            return ChildPeer(connected)
        return self._peer_on(connected, self._server_tls, server_side=True)

    def _peer_on(self, connected, context, **side):
        connected.settimeout(30)
        if connected.family == socket.AF_INET:
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        if context:
            connected = context.wrap_socket(connected, suppress_ragged_eofs=False, **side)
        return SocketPeer(connected)

    async def _connect(self, address, talk, options):
        async with await self._opener(address, options) as connection:
            await talk(connection)

    async def _opener(self, address, options):
        tls = self._client_tls
        match self.kind:
            case "tcp" | "tls":
                return streamread.connect_tcp(*address, ssl=tls, **options)
            case "unix":
                return streamread.connect_unix(address, **options)
            case "child":
                argv = [sys.executable, "-I", "-S", "-c", CHILD, address]
                return streamread.open_process(argv, **options)
            case "pair" | "pair-tls":
                stream = await asyncio.open_connection(*address, ssl=tls)
            case "pair-unix":
                stream = await asyncio.open_unix_connection(address)
            case "anyio" | "anyio-tls":
                stream = await library("anyio").connect_tcp(*address, ssl_context=tls)
            case "anyio-unix":
                stream = await library("anyio").connect_unix(address)
        return streamread.Connection(stream, **options)

    async def _serve(self, play, talk, options):
        clients, failures = [], []

        async def handle(connection):
            clients.append(connection)
            if len(clients) == 1:
                try:
                    await talk(connection)
                except BaseException as failure:
                    failures.append(failure)

        def connect():
            connected = socket.create_connection((HOST, server.port))
            return self._peer_on(connected, self._client_tls, server_hostname=HOST)

        async with streamread.open_server(
            handle, ssl=self._server_tls, max_connections=1, **options
        ) as server:
            play(connect)
            await self.loop.until(lambda: clients)
            # A second client is served only when the server has finished with the first.
            async with streamread.connect_tcp(HOST, server.port, ssl=self._client_tls):
                await self.loop.until(lambda: len(clients) == 2)
        if failures:
            raise failures[0]
