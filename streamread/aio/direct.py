"""Uses a trio socket by its descriptor.

For a short message, the stream's own methods cost more than reading and writing the datum:
a request and its reply take two turns of the loop and many calls, where one turn will do.
"""

import os

import trio

_LEAST_WANTED, _MOST_WANTED = 64 * 1024, 256 * 1024


class DirectSocket:
    """The quick way into `stream`, which stays usable and keeps its errors."""

    def __init__(self, stream: trio.SocketStream) -> None:
        self._socket = stream.socket
        self._wanted = _LEAST_WANTED

    @classmethod
    def of(cls, origin: object) -> "DirectSocket | None":
        """One for `origin`, if that is a plain stream on a socket that is also a file."""
        if type(origin) is not trio.SocketStream or os.name != "posix":
            return None
        # `trio.socket.set_custom_socket_factory` can put a fake one there.
        return cls(origin) if type(origin.socket).__module__.startswith("trio._") else None

    def _descriptor(self) -> int:
        if (descriptor := self._socket.fileno()) < 0:
            raise trio.ClosedResourceError("this socket is closed")
        return descriptor

    async def receive(self) -> bytes:
        """What has arrived; nothing at the end. Other tasks always get a turn first."""
        await trio.lowlevel.checkpoint()
        while True:
            try:
                data = os.read(self._descriptor(), self._wanted)
            except BlockingIOError:
                await trio.lowlevel.wait_readable(self._descriptor())
                continue
            except OSError as error:
                raise broken_by(error) from error
            # Large buffers are slow to make, so they are for a sender that fills them.
            self._wanted = _MOST_WANTED if len(data) >= _LEAST_WANTED else _LEAST_WANTED
            return data

    def send_some(self, data: memoryview) -> memoryview:
        """Send what the system takes at once, and return the rest for `send_all`."""
        try:
            return data[os.write(self._descriptor(), data) :]
        except (BlockingIOError, BrokenPipeError):  # `send_all` will wait, or say what is wrong
            return data
        except OSError as error:
            raise broken_by(error) from error


def broken_by(error: OSError) -> trio.BrokenResourceError:
    """What trio's streams raise for a socket's `error`."""
    return trio.BrokenResourceError(f"socket connection broken: {error}")
