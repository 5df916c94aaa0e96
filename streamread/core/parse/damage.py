"""What has gone wrong in the datum being read.

An error is raised as soon as it is found. The rest of the damaged datum is still read, with a
placeholder for the bad part and further errors hidden, so that its end is found exactly and
none of its insides come out as data.
"""

from collections.abc import Callable

from ..errors import ReadError
from ..interrupts import raise_any_interrupt
from ..values import Symbol
from .input import Input

PLACEHOLDER = Symbol("damaged")


class Damage:
    """The errors of one `Input` that are on their way to the caller."""

    def __init__(self, source: Input) -> None:
        self._input = source
        #: What the caller is to be given before anything more is read.
        self.error: BaseException | None = None
        #: The mark at which the datum's first error was found, or -1 if it has none.
        self.found_at = -1
        self._postponed: ReadError | None = None

    @property
    def reported(self) -> bool:
        """Whether the caller has been told that the datum is damaged, or is about to be."""
        return self.found_at >= 0 and self._postponed is None

    def announce(self, error: BaseException) -> None:
        """Give `error` to the caller, even if the datum has had one."""
        self.error = error

    def take_error(self) -> BaseException:
        """Hand over `error`."""
        error, self.error = self.error, None
        assert error is not None
        return error

    def report(self, make_error: Callable[[], BaseException]) -> None:
        """Note that the datum is damaged. Only its first error is made."""
        if self.found_at < 0:
            self.error, self.found_at = make_error(), self._input.scanner.pos

    def postpone(self, make_error: Callable[[], ReadError]) -> None:
        """Like `report`, but the error waits for the datum's end, and a runaway replaces it."""
        if self.found_at < 0:
            self._postponed, self.found_at = make_error(), self._input.scanner.pos

    def report_failure(self, failure: BaseException, mark: int) -> None:
        """Report what the table's code raised for the text from `mark` to here."""
        raise_any_interrupt(failure)
        source = self._input
        self.report(lambda: source.faults.from_failure(failure, mark, source.scanner.pos))
        if not isinstance(failure, Exception):
            self.error = failure

    def announce_postponed(self) -> None:
        """The datum has come to its end, so an error that waited for that is due."""
        self.error = self.error or self._postponed

    def forget_datum(self) -> None:
        """Get ready for the next datum. An error that is due stays so."""
        self.found_at, self._postponed = -1, None
