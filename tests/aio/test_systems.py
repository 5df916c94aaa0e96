"""The ways that macOS and Windows take, run on this system with what they lack turned off.

The tests are those of the other files. Under Windows itself, those files already go these ways.
"""

import os
import socket
import sys

import pytest

from streamread import connect_tcp, connect_unix, open_file, open_server
from streamread.aio.transport import loops
from streamread.reading import pipes
from tests.aio import test_files, test_process, test_promises, test_server
from tests.aio.transport import test_closing
from tests.conftest import LOOPS
from tests.support.links import Link
from tests.support.peers import windows_lacks
from tests.support.servers import receive_all, scripted


@pytest.fixture
def macos(monkeypatch):
    """No lengths of queues, no /proc, no read from the page cache, and no trust in `poll`."""
    windows_lacks("POSIX")
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.delattr(os, "RWF_NOWAIT", raising=False)


@pytest.fixture
def proactor(macos, monkeypatch):
    """Nor a loop that watches sockets, nor pipes that can be waited for."""
    monkeypatch.setattr(loops.AsyncioLoop, "can_watch", staticmethod(lambda: False))
    monkeypatch.setattr(pipes, "NEEDS_THREADS", True)


@pytest.fixture(params=["macos-trio", "macos-asyncio", "proactor-asyncio"])
def there(request):
    """A loop on another system."""
    system, _, loop = request.param.partition("-")
    request.getfixturevalue(system)
    return LOOPS[loop]


@pytest.mark.parametrize("kind", ["tcp", "tls", "server", "child"])
def test_the_promises_of_connections(there, kind):
    link = Link(kind, there)
    test_promises.test_a_datum_is_prompt_and_a_cancelled_read_loses_nothing(link)
    test_promises.test_a_timeout_shorter_than_a_turn_of_the_loop_still_lets_data_through(link, 1e-4)
    test_promises.test_data_come_before_a_reset_which_is_never_an_end(link, "read")
    test_promises.test_we_can_close_the_sending_half_and_read_on(link)
    test_promises.test_closing_wakes_a_read_and_a_send(link, 1_000_000)
    test_promises.test_all_that_was_sent_arrives_though_we_read_nothing(link, True, False)
    test_promises.test_the_stream_gives_no_more_than_is_asked_for(link)


@pytest.mark.parametrize("kind", ["pair", "pair-tls", "anyio"])
def test_a_transport_that_closes_last_still_delivers(proactor, kind):
    link = Link(kind, LOOPS["asyncio"])
    test_promises.test_all_that_was_sent_arrives_though_we_read_nothing(link, True, False)


def test_closing_where_the_system_does_not_tell_what_has_arrived(there):
    test_closing.test_nothing_is_waited_for_after_taking_turns(
        there, test_closing.answer_and_stay, tls=False
    )
    script, talk = test_closing.dawdle_after(0, b"(ok)", 1), test_closing.send_and_read(1, 0)
    assert test_closing.leave_after(there, talk, script, close_timeout=600) == (True, [b"(0)\n"])


def test_children(there, monkeypatch, caplog):
    test_process.test_a_conversation_ends_in_eof_and_leaves_nothing_open(there)
    test_process.test_a_flood_on_stderr_stalls_nothing(there)
    test_process.test_a_failure_is_told_to_a_sender_and_on_leaving(there)
    test_process.test_a_child_that_is_ended_with_input_unread_is_logged(
        there, 1, {}, monkeypatch, caplog
    )


def test_files_that_kqueue_fails_are_read_in_a_thread(macos, loop, tmp_path, monkeypatch):
    monkeypatch.delattr(type(loops.TRIO), "wait_readable")
    monkeypatch.delattr(type(loops.ASYNCIO), "wait_readable")
    test_files.test_a_fifo_is_waited_for_and_read_promptly(loop, tmp_path)
    test_files.test_cancelling_while_a_thread_reads_loses_nothing(loop, tmp_path, bytes)
    assert loop.run(test_files.read_all, open_file(os.devnull)) == []


def test_unix_sockets_are_refused_where_there_are_none(loop, monkeypatch):
    async def main():
        monkeypatch.delattr(socket, "AF_UNIX", raising=False)  # only now: a loop needs it to start
        with pytest.raises(OSError, match="this system has no Unix sockets"):
            await connect_unix("s")
        with pytest.raises(OSError, match="this system has no Unix sockets"):
            await open_server(test_server.echo, path="s").__aenter__()

    loop.run(main)


def test_with_300_files_open_1000_sends_reach_the_peer_and_change_no_file(any_loop, tmp_path):
    """On Windows, a socket's number may also be that of a file."""
    paths, received = [tmp_path / str(number) for number in range(300)], []

    async def main(port):
        async with connect_tcp("127.0.0.1", port) as connection:
            for number in range(1000):
                await connection.send(number)

    files = [path.open("wb") for path in paths]
    try:
        with scripted(lambda peer: received.append(receive_all(peer))) as port:
            any_loop.run(main, port)
    finally:
        for file in files:
            file.close()
    assert received == [b"".join(b"%d\n" % number for number in range(1000))]
    assert {path.stat().st_size for path in paths} == {0}
