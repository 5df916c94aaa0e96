"""A stream that expands compressed data, in a thread."""

import trio

from ...reading.compression import Expander, format_of, may_begin_signature
from . import loops


class ExpandingStream(trio.abc.ReceiveStream):
    """The bytes of `stream`, expanded if they begin like a compressed file."""

    def __init__(self, stream: trio.abc.ReceiveStream, name: str) -> None:
        self._stream = stream
        self._name = name
        self._head: bytes | None = b""
        self._expander: Expander | None = None
        self._ended = self._expanding = False

    async def receive_some(self, max_bytes: int | None = None) -> bytes | bytearray:
        """One chunk, whatever `max_bytes` is: only a `Reader` calls this."""
        while self._head is not None:
            chunk = await self._receive()
            head = self._head = self._head + chunk
            if kind := format_of(head):
                self._head, self._expander = None, Expander(kind, self._name)
                self._expander.pending = head
                self._in_thread = loops.ThreadCall(self._expander.expand)
            elif not chunk or not may_begin_signature(head):
                self._head = None
                return head
        if self._expander is None:
            return await self._receive()
        return await self._expanded(self._expander)

    async def _receive(self) -> bytes:
        # A terminal tells of the end only once.
        chunk = b"" if self._ended else bytes(await self._stream.receive_some())
        self._ended = not chunk
        return chunk

    async def _expanded(self, expander: Expander) -> bytes:
        while True:
            # After a cancellation the thread still has the expander.
            if not self._expanding and expander.needs_input:
                expander.pending = await self._receive()
                if not expander.pending:
                    expander.finish()
                    return b""
            self._expanding = True
            text = await self._in_thread.result()
            self._expanding = False
            if text:
                return text

    async def aclose(self) -> None:
        """Close the stream underneath."""
        await self._stream.aclose()
