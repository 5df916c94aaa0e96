import subprocess
import sys
from pathlib import Path

import pytest

from streamread import EOF, Symbol, open_process
from streamread.aio import process
from streamread.aio.transport import closing
from tests.support.servers import open_descriptors


def python(source, **options):
    argv = [sys.executable, "-I", "-S", "-u", "-c", f"import os, sys, time\n{source}"]
    return open_process(argv, **options)


def has_ended(pid):
    """Whether the process is gone, or is dead and waits for init to collect it."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def test_a_conversation_ends_in_eof_and_leaves_nothing_open(any_loop):
    async def main():
        before = open_descriptors()
        async with open_process(["cat"]) as child:
            await child.send([Symbol("a"), "é"])
            assert await child.read() == [Symbol("a"), "é"]
            await child.send_eof()
            assert (await child.read(), child.name) == (EOF, "cat")
        assert open_descriptors() <= before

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
    assert (failure.returncode, failure.stderr) == (1, b"no \x1b[2J luck\n")
    assert failure.__notes__ == ["no \\x1b[2J luck"]


def test_a_failure_is_told_to_a_sender_and_on_leaving(any_loop):
    async def main():
        async with open_process(["sh", "-c", "exit 3"]) as child:
            with pytest.raises(subprocess.CalledProcessError, match="status 3"):
                await child.send("x" * 1_000_000)
        with pytest.raises(subprocess.CalledProcessError, match="status 4"):
            async with open_process(["sh", "-c", "cat; exit 4"]):
                pass
        async with open_process(["sh", "-c", "exit 5"], check=False) as child:
            assert await child.read() is EOF

    any_loop.run(main)


def test_a_send_that_is_cancelled_before_its_first_byte_does_no_harm(any_loop, tmp_path):
    async def main():
        waits_then_counts = "until [ -e go ]; do sleep 0.01; done; wc -l"
        async with open_process(["sh", "-c", waits_then_counts], cwd=tmp_path) as child:
            sent = 0
            while await any_loop.within(0.05, lambda: child.send("x" * 1000), "late") != "late":
                sent += 1
            (tmp_path / "go").touch()
            await child.send("last")
            await child.send_eof()
            assert await child.read() == sent + 1

    any_loop.run(main)


def test_a_slow_child_gets_time_for_as_long_as_it_reads(loop, tmp_path, monkeypatch):
    monkeypatch.setattr(process, "_GRACE", 0.01)
    slow = "n = 0\nwhile d := os.read(0, 4000): n += len(d); print('x' * 99999); time.sleep(0.01)"

    async def main():
        async with python(f"{slow}\nopen('count', 'w').write(str(n))", cwd=tmp_path) as child:
            for _ in range(50):
                await child.send("x" * 997)

    loop.run(main)
    assert (tmp_path / "count").read_text() == "50000"


def test_so_does_a_child_that_is_slow_over_one_message(loop, tmp_path, monkeypatch):
    monkeypatch.setattr(process, "_GRACE", 0.5)
    slow = "print('()')\nn = 0\nwhile d := os.read(0, 1000): n += len(d); time.sleep(0.015)"

    async def main():
        async with python(f"{slow}\nopen('count', 'w').write(str(n))", cwd=tmp_path) as child:
            await child.read()
            await child.send("x" * 49_997)

    loop.run(main)
    assert (tmp_path / "count").read_text() == "50000"


@pytest.mark.parametrize("messages", [1, 2])
def test_a_child_that_is_ended_with_input_unread_is_logged(loop, messages, monkeypatch, caplog):
    monkeypatch.setattr(*((process, "_GRACE") if messages == 1 else (closing, "STALLED")), 0.05)

    async def main():
        async with open_process(["sleep", "600"]) as child:
            for number in range(messages):
                await child.send(number)

    loop.run(main)
    assert "sleep: closed after 0." in caplog.text


STUBBORN = """
import signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if os.fork():
    time.sleep(600)
print(f"({os.getppid()} {os.getpid()})")
time.sleep(600)
"""


@pytest.mark.parametrize("cancelled", [False, True])
def test_a_stubborn_child_and_its_own_child_are_ended(any_loop, cancelled, monkeypatch):
    monkeypatch.setattr(process, "_GRACE", 0.05)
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
        async with open_process(["sleep", "600"]):
            raise KeyError

    with pytest.raises(KeyError):
        any_loop.run(main)


def test_wrong_use(loop):
    with pytest.raises(FileNotFoundError, match="no-such-program"):
        loop.run(open_process(["no-such-program"]).__aenter__)
    with pytest.raises(TypeError, match="must be a list"):
        loop.run(open_process("z3 -in").__aenter__)
