"""What carries a blocking connection's bytes: a socket, TLS on one, or a child's pipes.

`receive` and `send` never wait. All waiting is done in `wait`, so that it can have a timeout,
can watch both directions at once, and holds no bytes when a signal interrupts it.
"""

import abc
import contextlib
import math
import socket
import ssl
import threading
import time
from collections.abc import Iterable

from ..reading.children import Child, ProcessBase
from ..reading.closing import Patience, linger
from ..reading.ends import CHUNK, End, Pause, is_ready, ready
from ..reading.tls import TlsSession

#: The seconds of one wait. Nothing portable wakes a wait when another thread closes the
#: connection, and on Windows not even Ctrl-C does.
LOOK = 0.05


def pause_for(steps: Iterable[Pause]) -> None:
    """Do work that is written as a generator of its waits."""
    for pause in steps:
        if pause.end is None:
            time.sleep(pause.seconds)
        else:
            is_ready(pause.end.fileno(), pause.writing, pause.seconds)


class Process(ProcessBase):
    """The child of a blocking connection."""

    def wait(self, timeout: float | None = None) -> int:
        """Wait until it has ended, and give its `returncode`; or else raise `TimeoutError`."""
        pause_for(self._child.wait(math.inf if timeout is None else timeout))
        if (status := self.returncode) is None:
            raise TimeoutError(f"process {self.pid} did not end within timeout={timeout}")
        return status


class Wire(abc.ABC):
    """Reads `inlet` and writes `outlet`. A failure is the system's own `OSError`."""

    process: Process | None = None
    #: Whether a `send` that has answered 0 has yet begun on its data.
    is_midway = False

    def __init__(self, inlet: End, outlet: End) -> None:
        self._inlet, self._outlet = inlet, outlet

    def receive(self) -> bytes | None:
        """What has arrived; nothing at the end; `None` if that would mean waiting."""
        try:
            return self._inlet.recv(CHUNK)
        except BlockingIOError:
            return None

    def send(self, data: bytes | memoryview) -> int:
        """How much of `data` has gone. The next call must pass the rest."""
        try:
            return self._outlet.send(data)
        except BlockingIOError:
            return 0

    def wait(self, reading: bool, writing: bool, seconds: float) -> object:
        """Wait for at most `seconds`. This is true once there may be input, or room to send."""
        inlets = (self._inlet.fileno(),) if reading else ()
        return ready(inlets, (self._outlet.fileno(),) if writing else (), seconds)

    @abc.abstractmethod
    def send_eof(self) -> bool:
        """End the sending half. If this is false, wait for room and call it again."""

    @abc.abstractmethod
    def finish(self, patience: Patience, name: str) -> None:
        """Wait until the peer has all that was sent."""

    @abc.abstractmethod
    def close(self) -> None:
        """Let go of everything, whatever the peer does."""


class WireStream:
    """The two calls of a blocking socket that carry bytes, for a wire that is no plain socket."""

    def __init__(self, wire: Wire) -> None:
        self._wire, self._held = wire, b""

    def recv(self, size: int, /) -> bytes:
        """Up to `size` bytes; none only at the end."""
        while not self._held and (data := self._wire.receive()) != b"":
            if data is None:
                self._wire.wait(True, False, LOOK)
            self._held = data or b""
        data, self._held = self._held[:size], self._held[size:]
        return data

    def sendall(self, data: bytes, /) -> None:
        """Send all of `data`."""
        unsent = memoryview(data)
        while unsent := unsent[self._wire.send(unsent) :]:
            self._wire.wait(False, True, LOOK)


class SocketWire(Wire):
    """A connected socket, which it takes over."""

    def __init__(self, connected: socket.socket) -> None:
        connected.setblocking(False)
        super().__init__(connected, connected)
        self.socket = connected

    def send_eof(self) -> bool:
        """End the sending half."""
        self.socket.shutdown(socket.SHUT_WR)
        return True

    def finish(self, patience: Patience, name: str) -> None:
        """Wait until the peer has all that was sent."""
        if self.socket.fileno() >= 0:  # after `detach`, it is the user's to close or to wrap
            self.socket.setblocking(False)
            pause_for(linger(self.socket, patience))

    def close(self) -> None:
        """Close the socket."""
        self.socket.close()


class TlsWire(SocketWire):
    """The client's side of TLS on a connected socket. Call `shake` until it is true."""

    def __init__(self, connected: socket.socket, context: ssl.SSLContext, host: str) -> None:
        super().__init__(connected)
        self._session = TlsSession(context, host)
        # One thread may read while another sends, and they share the session.
        self._lock = threading.Lock()
        # The encrypted bytes that wait for room, and how many of the sender's they stand for.
        self._unsent, self._taken = b"", 0
        # The system knows nothing of input that is in the session already.
        self._may_hold_input = True

    def shake(self) -> bool:
        """Go on with the handshake, with a short wait, and say whether the keys are agreed."""
        try:
            is_agreed = self._session.shake()
        except ssl.SSLError:
            with contextlib.suppress(OSError):
                self._flush()  # the alert that tells the peer why
            raise
        is_flushed = self._flush()
        if not (is_agreed and is_flushed):
            super().wait(True, not is_flushed, LOOK)
            self._feed()
        return is_agreed and is_flushed

    def _flush(self) -> bool:
        self._unsent += self._session.outgoing.read()
        if self._unsent:
            self._unsent = self._unsent[super().send(self._unsent) :]
        return not self._unsent

    def _feed(self) -> None:
        if (data := super().receive()) is not None:
            self._may_hold_input = True
            self._session.feed(data)

    def receive(self) -> bytes | None:
        """What has arrived; nothing at the end; `None` if that would mean waiting."""
        with self._lock:
            if (text := self._session.decrypt()) is None:
                self._feed()
                text = self._session.decrypt()
            if self._session.outgoing.pending:  # an answer to the peer's change of keys
                with contextlib.suppress(OSError):  # which must not cost the text
                    self._flush()
            self._may_hold_input = text is not None
            return None if text is None else bytes(text)

    def send(self, data: bytes | memoryview) -> int:
        """How much of `data` has gone. The next call must pass the rest."""
        with self._lock:
            # What is encrypted cannot be taken back, so that waits until there is room.
            if not self._taken and is_ready(self.socket.fileno(), writing=True):
                if self._session.encrypt(piece := data[:CHUNK]):
                    self._taken = len(piece)
                else:
                    self._feed()
            taken = self._taken if self._flush() else 0
            self._taken -= taken
            self.is_midway = self._taken > 0
            return taken

    def wait(self, reading: bool, writing: bool, seconds: float) -> object:
        """Wait as any wire does, unless the session holds input."""
        return (reading and self._may_hold_input) or super().wait(reading, writing, seconds)

    def send_eof(self) -> bool:
        """Send TLS's close. If this is false, wait for room and call it again."""
        with self._lock:
            self._session.write_close()
            return self._flush()

    def finish(self, patience: Patience, name: str) -> None:
        """Send TLS's close, and wait until the peer has all that was sent."""
        if self._session.awaits_tickets:
            patience.exchange.note_send()
        with contextlib.suppress(ConnectionError):
            self._session.write_close()
        last_words, self._unsent = self._unsent + self._session.outgoing.read(), b""
        pause_for(linger(self.socket, patience, last_words))

    def close(self) -> None:
        """Send TLS's close if that needs no wait, and close the socket."""
        with contextlib.closing(self.socket), contextlib.suppress(OSError):
            if not self.is_midway:
                self.send_eof()


class ChildWire(Wire):
    """A child's stdout and stdin. Where they end because it failed, that is raised."""

    def __init__(self, child: Child) -> None:
        super().__init__(child.stdout, child.stdin.end)
        self._child = child
        self.process = Process(child)

    def receive(self) -> bytes | None:
        """What the child has printed; nothing at the end; `None` if that would mean waiting."""
        if (data := super().receive()) == b"":
            pause_for(self._child.raise_if_failed())
        return data

    def send(self, data: bytes | memoryview) -> int:
        """How much of `data` has gone."""
        try:
            return super().send(data)
        except BrokenPipeError:
            pause_for(self._child.raise_if_failed())
            raise

    def wait(self, reading: bool, writing: bool, seconds: float) -> object:
        """Wait as any wire does, and keep the child's stderr from filling up."""
        stderr = self._child.stderr
        inlets = [end.fileno() for end in (reading and self._inlet, stderr.end) if end]
        found = ready(inlets, (self._outlet.fileno(),) if writing else (), seconds)
        stderr.drain()
        return found

    def send_eof(self) -> bool:
        """Close the child's stdin."""
        self._child.stdin.send_eof()
        return True

    def finish(self, patience: Patience, name: str) -> None:
        """Let the child end by itself."""
        pause_for(self._child.finish(patience, name))

    def close(self) -> None:
        """End the child, with all that it has started."""
        with contextlib.closing(self._child):
            pause_for(self._child.stop())
