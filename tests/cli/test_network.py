"""`listen` and `connect`."""

import select
import socket
import subprocess

from tests.support.commands import COMMAND, on_terminal, streamread
from tests.support.peers import WINDOWS
from tests.support.servers import receive_all, scripted, unused_port


def test_listen_prints_each_client_and_outlives_a_bad_one():
    with on_terminal([*COMMAND, "listen", "0"]) as terminal:
        terminal.expect("listening on 127.0.0.1:")
        terminal.expect("\n")
        address = terminal.screen.split()[-1]
        with socket.create_connection(("127.0.0.1", int(address.split(":")[1]))) as patient:
            patient.sendall(b"(half ")
            assert streamread("connect", address, stdin="(a   1)").returncode == 0
            terminal.expect("(a 1)")
            with socket.create_connection(patient.getpeername()) as bad:
                bad.sendall(b")")
                terminal.expect("no list open")
            patient.sendall(b"done)")
            terminal.expect("(half done)")
        terminal.type("\x03")
        assert terminal.finish() == 130


def test_listen_on_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = streamread("listen", taken.getsockname()[1])
    why = "WSAEADDRINUSE" if WINDOWS else "Address already in use"
    assert (done.returncode, why in done.stderr) == (2, True)


def test_connect_frames_stdins_data_and_prints_replies_that_come_after_its_end():
    def answer(peer):
        assert receive_all(peer) == "000005(é1)0000012".encode()
        peer.sendall(b"000004(ok)")

    with scripted(answer) as port:
        done = streamread("connect", f"127.0.0.1:{port}", "--framing", "hex6", stdin="( é1 ) 2")
    assert (done.returncode, done.stdout) == (0, "(ok)\n")


def test_connect_ends_when_the_server_hangs_up_though_stdin_is_open():
    with scripted(lambda peer: peer.sendall(b"(bye)")) as port:
        argv, pipe = [*COMMAND, "connect", f"127.0.0.1:{port}"], subprocess.PIPE
        with subprocess.Popen(argv, stdin=pipe, stdout=pipe) as connect:
            assert (connect.wait(30), connect.stdout.read()) == (0, b"(bye)\n")


def test_connect_lingers_for_a_server_that_drops_its_work_at_the_end_of_input():
    def answer(peer):
        assert peer.recv(100) == b"(a)\n"
        assert not select.select([peer], [], [], 0.3)[0]
        peer.sendall(b"(ok)")

    with scripted(answer) as port:
        done = streamread("connect", f"127.0.0.1:{port}", "--linger", "60", stdin="(a)")
    assert (done.returncode, done.stdout) == (0, "(ok)\n")


def test_connect_sends_no_bad_data():
    def expect(peer):
        assert receive_all(peer) == b"(a)\n"

    with scripted(expect) as port:
        assert streamread("connect", f"127.0.0.1:{port}", stdin="(a) (b").returncode == 1
    assert streamread("connect", f"127.0.0.1:{unused_port()}").returncode == 2
