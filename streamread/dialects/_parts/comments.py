"""Comments that do not end with their line."""

from ...core import EOF, SKIP, MacroStream, Signal


async def block_comment(stream: MacroStream, bar: str) -> Signal:
    """The rest of `#| ... |#`, which may nest."""
    depth = 1
    while depth:
        await stream.skip_until("|#")
        char = await stream.getc()
        if char is EOF:
            raise stream.incomplete("a `#|` comment")
        if await stream.peek() == ("#" if char == "|" else "|"):
            await stream.getc()
            depth += 1 if char == "#" else -1
    return SKIP


async def datum_comment(stream: MacroStream, char: str) -> Signal:
    """The datum after `#;` or `#_`."""
    await stream.read()
    return SKIP
