import contextlib
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from streamread import EOF, Symbol, open_process
from streamread.reading import children, closing
from tests.support.peers import WINDOWS
from tests.support.servers import open_descriptors

CAT = "while data := os.read(0, 65536): os.write(1, data)"
STAY = "time.sleep(600)"


def python(source, **options):
    argv = [sys.executable, "-I", "-S", "-u", "-c", f"import os, sys, time\n{source}"]
    return open_process(argv, **options)


def has_ended(pid):
    """Whether the process is gone, or is dead and waits for init to collect it."""
    if WINDOWS:
        import ctypes

        kernel, may_wait = ctypes.WinDLL("kernel32"), 0x100000
        handle = kernel.OpenProcess(may_wait, False, pid)
        is_running = handle and kernel.WaitForSingleObject(handle, 0)
        kernel.CloseHandle(handle)
        return not is_running
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def test_a_conversation_ends_in_eof_and_leaves_nothing_open(any_loop):
    async def main():
        before = open_descriptors()
        async with python(CAT) as child:
            await child.send([Symbol("a"), "é"])
            assert await child.read() == [Symbol("a"), "é"]
            await child.send_eof()
            assert (await child.read(), child.name) == (EOF, Path(sys.executable).name)
        await any_loop.until(lambda: open_descriptors() <= before)

    any_loop.run(main)


def test_a_flood_on_stderr_stalls_nothing(any_loop):
    async def main():
        async with python("sys.stderr.write('x' * 5_000_000); print(input())") as child:
            await child.send("y" * 500_000)
            return await child.read()

    assert any_loop.run(main) == "y" * 500_000


def test_a_failure_comes_after_the_data_in_place_of_eof_and_only_once(any_loop):
    async def main():
        async with python("print('(a) 12', end=''); sys.exit('no \\x1b[2J luck')") as child:
            assert await child.read() == [Symbol("a")]
            with pytest.raises(subprocess.CalledProcessError) as caught:
                await child.read()
        return caught.value

    failure = any_loop.run(main)
    assert (failure.returncode, failure.stderr) == (1, b"no \x1b[2J luck" + os.linesep.encode())
    assert failure.__notes__ == ["no \\x1b[2J luck"]


def test_a_failure_is_told_to_a_sender_and_on_leaving(any_loop):
    async def main():
        async with python("sys.exit(3)") as child:
            with pytest.raises(subprocess.CalledProcessError, match="status 3"):
                for _ in range(1000):
                    await child.send("x" * 1_000_000)
        with pytest.raises(subprocess.CalledProcessError, match="status 4"):
            async with python("sys.stdin.read(); sys.exit(4)", close_timeout=60):
                pass
        async with python("sys.exit(5)", check=False) as child:
            assert await child.read() is EOF

    any_loop.run(main)


def test_a_send_that_is_cancelled_before_its_first_byte_does_no_harm(any_loop, tmp_path):
    waits = "for _ in range(6000): os.path.exists('go') or time.sleep(0.01)"

    async def main():
        async with python(f"{waits}\nprint(len(list(sys.stdin)))", cwd=tmp_path) as child:
            # One byte cannot be cut in two, whatever carries it.
            sent, send = 0, lambda: child.send_bytes(b"\n")
            with contextlib.suppress(BlockingIOError):
                for _ in range(1_000_000):
                    sent += child.process._child.stdin.end.send(b"\n" * 4096)
            for _ in range(1_000_000):
                if await any_loop.within(0.05, send, "late") == "late":
                    break
                sent += 1
            (tmp_path / "go").touch()
            await child.send("last")
            await child.send_eof()
            assert await child.read() == sent + 1

    any_loop.run(main)


def test_a_slow_child_gets_time_for_as_long_as_it_reads(loop, tmp_path, monkeypatch):
    monkeypatch.setattr(children, "GRACE", 0.01)
    slow = "print('()')\nn = 0\nwhile d := os.read(0, 4000): n += len(d); print('x' * 99999)"

    async def main():
        async with python(f"{slow}\nopen('count', 'w').write(str(n))", cwd=tmp_path) as child:
            await child.read()
            for _ in range(50):
                await child.send("x" * 997)

    loop.run(main)
    assert (tmp_path / "count").read_text() == "50000"


def test_so_does_a_child_that_is_slow_over_one_message(loop, tmp_path, monkeypatch):
    monkeypatch.setattr(children, "GRACE", 0.5)
    slow = "print('()')\nn = 0\nwhile d := os.read(0, 1000): n += len(d); time.sleep(0.015)"

    async def main():
        async with python(f"{slow}\nopen('count', 'w').write(str(n))", cwd=tmp_path) as child:
            await child.read()
            await child.send("x" * 49_997)

    loop.run(main)
    assert (tmp_path / "count").read_text() == "50000"


def test_close_timeout_gives_a_child_longer_to_end(loop, monkeypatch):
    monkeypatch.setattr(children, "GRACE", 0)
    monkeypatch.setattr(closing, "QUIET", 0)

    async def main():
        async with python("sys.stdin.read()", close_timeout=60) as child:
            pass
        return child.process.returncode

    assert loop.run(main) == 0


@pytest.mark.parametrize(("messages", "options"), [(1, {}), (2, {"close_timeout": 0.05})])
def test_a_child_that_is_ended_with_input_unread_is_logged(
    loop, messages, options, monkeypatch, caplog
):
    monkeypatch.setattr(children, "GRACE", 0.05)

    async def main():
        async with python(STAY, name="deaf", **options) as child:
            for number in range(messages):
                await child.send(number)
        assert has_ended(child.process.pid)

    loop.run(main)
    assert re.search("deaf: .* before (the peer|it) had read all we sent", caplog.text)


def test_a_child_that_is_ended_after_its_answer_is_not_logged(loop, monkeypatch, caplog):
    monkeypatch.setattr(children, "GRACE", 0.2)

    async def main():
        async with python(f"print(input()); {STAY}") as child:
            await child.send([1])
            assert await child.read() == [1]
        assert child.process.returncode

    loop.run(main)
    assert caplog.records == []


def test_the_process_tells_of_the_child_and_signals_it(any_loop):
    async def main():
        source = f"sys.stderr.write('x' * 99999 + 'ready'); print(os.getpid()); {STAY}"
        async with python(source, check=False) as child:
            process = child.process
            assert (await child.read(), process.returncode) == (process.pid, None)
            await any_loop.until(lambda: process.stderr.endswith(b"ready"))
            assert await any_loop.within(0.01, process.wait, "runs") == "runs"
            with pytest.raises(ValueError if WINDOWS else OSError):
                process.send_signal(1000)
            process.send_signal(signal.SIGTERM)
            assert await process.wait() == process.returncode == (1 if WINDOWS else -15)
            process.send_signal(signal.SIGTERM)
            assert await child.read() is EOF
        assert process.stderr == b"x" * (16 * 1024 - 5) + b"ready"

    any_loop.run(main)


STUBBORN = """
import signal, subprocess
signal.signal(signal.SIGTERM, signal.SIG_IGN)
own = subprocess.Popen([sys.executable, "-I", "-S", "-c", "import time; time.sleep(600)"])
print(f"({os.getpid()} {own.pid})")
time.sleep(600)
"""


@pytest.mark.parametrize("cancelled", [False, True])
def test_a_stubborn_child_and_its_own_child_are_ended(any_loop, cancelled, monkeypatch):
    monkeypatch.setattr(children, "GRACE", 0.05)
    pids = []

    async def talk():
        async with python(STUBBORN) as child:
            pids.extend(await child.read())
            if cancelled:
                await child.read()

    async def main():
        if cancelled:
            async with any_loop.running(talk):
                await any_loop.until(lambda: pids)
        else:
            await talk()
        await any_loop.until(lambda: all(map(has_ended, pids)))

    any_loop.run(main)
    assert len(pids) == 2


def test_the_callers_exception_comes_out_as_it_is(any_loop):
    async def main():
        async with python(STAY):
            raise KeyError

    with pytest.raises(KeyError):
        any_loop.run(main)


def test_wrong_use(loop):
    with pytest.raises(FileNotFoundError, match="no-such-program"):
        loop.run(open_process(["no-such-program"]).__aenter__)
    with pytest.raises(TypeError, match="must be a list"):
        loop.run(open_process("z3 -in").__aenter__)
