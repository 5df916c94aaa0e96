"""How much one datum may cost."""

import dataclasses

MIB = 1024 * 1024


@dataclasses.dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on one datum, checked while it is read.

    `max_depth` counts the lists and prefixes open at once. `max_datum_bytes`
    counts the UTF-8 text of a datum, a comment, a frame or a line.
    `max_number_length` counts the characters of a number.
    """

    max_depth: int = 100_000
    max_datum_bytes: int = 256 * MIB
    max_number_length: int = 100_000

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, int):
                raise TypeError(f"{name} must be an int, not {type(value).__name__}")
            if value < 1:
                raise ValueError(f"{name} must be at least 1, not {value}")


DEFAULT_LIMITS = Limits()
NETWORK_LIMITS = Limits(max_datum_bytes=16 * MIB)
