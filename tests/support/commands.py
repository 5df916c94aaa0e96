"""Runs the command and the examples as a user would: in a pipe, or on a terminal."""

import contextlib
import os
import select
import subprocess
import sys
import threading
import time
from pathlib import Path

from tests.support.peers import windows_lacks

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "streamread"]


def _run(argv, stdin, env, cwd):
    done = subprocess.run(
        list(map(str, argv)),
        input=stdin.encode() if isinstance(stdin, str) else stdin,
        capture_output=True,
        env={**os.environ, **(env or {})},
        cwd=cwd,
        timeout=120,
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    return done


def streamread(*arguments, stdin="", env=None, cwd=None):
    return _run([*COMMAND, *arguments], stdin, env, cwd)


@contextlib.contextmanager
def started(*arguments, cwd=None):
    """The command, running with pipes for stdin, stdout and stderr, which are unbuffered."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    argv = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(argv, bufsize=0, cwd=cwd, **pipes) as child:
        try:
            yield child
        finally:
            child.kill()


def next_line(pipe):
    """The next line of an unbuffered pipe, which must begin to come without more input."""
    lines = []
    reading = threading.Thread(target=lambda: lines.append(pipe.readline()), daemon=True)
    reading.start()
    reading.join(60)
    assert lines, "gave up waiting for a line"
    return lines[0].decode()


def example(name, *arguments, stdin=""):
    return _run([sys.executable, ROOT / "examples" / name, *arguments], stdin, None, None)


class Terminal:
    """A child whose stdin, stdout and stderr are one pseudo-terminal."""

    def __init__(self, child, master):
        self.child, self._master = child, master
        self.screen = ""
        self._matched = 0

    def type(self, text):
        # Python's `input` misses a Ctrl-C that comes between its prompt and its wait.
        deadline, status = time.monotonic() + 1, Path(f"/proc/{self.child.pid}/status")
        while (
            "\x03" in text and time.monotonic() < deadline and "sleeping" not in status.read_text()
        ):
            time.sleep(0.01)
        os.write(self._master, text.encode())

    def _read(self, deadline):
        ready = select.select([self._master], [], [], max(0, deadline - time.monotonic()))[0]
        assert ready, f"gave up waiting; the screen has {self.screen!r}"
        try:
            text = os.read(self._master, 65536).decode(errors="replace")
        except OSError:  # how Linux says that the child has gone
            text = ""
        self.screen += text
        return text

    def expect(self, text):
        """Wait until `text` has been shown, after what was last expected."""
        deadline = time.monotonic() + 30
        while (found := self.screen.find(text, self._matched)) < 0:
            assert self._read(deadline), f"it ended; the screen has {self.screen!r}"
        self._matched = found + len(text)

    def finish(self):
        """The exit status, once all has been shown."""
        deadline = time.monotonic() + 60
        while self._read(deadline):
            pass
        assert "Traceback" not in self.screen, self.screen
        return self.child.wait(30)


@contextlib.contextmanager
def on_terminal(argv, env=None, **redirections):
    windows_lacks("pseudo-terminals")
    import fcntl
    import termios

    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (24, 80))
    inherited = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    child = subprocess.Popen(
        list(map(str, argv)),
        **{"stdin": slave, "stdout": slave, "stderr": slave, **redirections},
        env={**inherited, "TERM": "xterm", "LC_ALL": "C.UTF-8", **(env or {})},
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(2, termios.TIOCSCTTY, 0),  # so that Ctrl-C signals it
    )
    os.close(slave)
    try:
        yield Terminal(child, master)
    finally:
        child.kill()
        child.wait()
        os.close(master)
