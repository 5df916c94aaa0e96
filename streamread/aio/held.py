"""What a batch has taken from the parser, and not yet delivered."""

from collections import deque
from typing import Any


class Held:
    """Data in their order, and perhaps the `failure` that came after them.

    A batch that waits to be filled can be cancelled, or can meet an error. Its reader keeps
    this until later calls have taken it all.
    """

    def __init__(self, place: object) -> None:
        self.data: deque[Any] = deque()
        #: When the batch is due, less its timeout: the loop's time at its first datum.
        self.since = 0.0
        self.failure: Exception | None = None
        #: The reader's own notes of where it was before the first datum, and before the failure.
        self.first_place = self.last_place = place

    @property
    def place(self) -> object:
        """A place from which nothing that is held would be missed."""
        return self.first_place if self.data else self.last_place

    def take(self, most: int) -> list[Any]:
        """The first data, up to `most` of them."""
        if len(self.data) > most:
            return [self.data.popleft() for _ in range(most)]
        batch = list(self.data)
        self.data.clear()
        return batch
