"""For dialects whose atoms are bytes, and whose escapes each give one byte."""


def as_escaped_text(data: bytes) -> str:
    """`data` as a long escape must give it: each byte from 0x80 up is a surrogate."""
    return data.decode("ascii", "surrogateescape")


def text_or_bytes(data: bytes) -> str | bytes:
    """`data` as text if it is UTF-8, and else as it is."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data
