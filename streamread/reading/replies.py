"""Matches replies to calls, for the async client and the blocking one. It does no I/O.

A request is *queued* until those before it have been sent, then *begun*, and then it waits for its
reply under a key. The key is its id, or in a protocol with no ids, its number among the calls
that were begun; the nth reply then has the key n. A caller may give up at any moment:

- A request that is still queued is never sent, and takes no number.
- One that is begun is sent whole, since half a datum would spoil all later ones. Its key is
  dropped, so its reply finds no call. A number never comes again. An id might, so it is refused
  until the late reply has come.

Late replies outlast a client, so the next one on the same connection takes over these counts.
"""

import functools
import inspect
import itertools
import logging
import reprlib
import subprocess
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, Self, TypeAlias

from ..core import EOF, FrameError, IncompleteError, LimitError, ReadError, Span, ValidationError
from ..core.errors import is_fatal
from ..core.parse.driver import Driver
from ..core.signals import Eof
from .closing import Exchange
from .failures import ConnectionLostError, lost_as, named
from .options import Item, unknown_option

ReplyId: TypeAlias = Callable[[Item], Hashable | None]
OnDatum: TypeAlias = Callable[[Item], object]
OnError: TypeAlias = Callable[[ReadError], object]

#: With so many events waiting, the reader lets `on_event` catch up; and the most that may wait.
FEW_EVENTS, MOST_EVENTS = 100, 10_000
#: The most ids that are remembered after their calls were given up.
MOST_OVERDUE = 4096

_CLOSED = "the client has been closed"
_LOG = logging.getLogger("streamread")


class Request(Generic[Item]):
    """One `call` or `send`."""

    reply: Item
    done = False
    failure: Exception | None = None
    #: How many bytes of `data` have gone.
    sent = 0
    #: What to call once it is `done`. Whoever waits for it sets this.
    wake: Callable[[], object] | None = None

    def __init__(self, data: bytes, is_call: bool, key: Hashable) -> None:
        self.data, self.is_call, self.key = data, is_call, key


class Replies(Generic[Item]):
    """The requests of one client, and the events that wait for its `on_event`.

    Until `close`, the errors of `driver` are raised and do not go to its `on_error`, because
    one that was passed over would shift every later reply by one.
    """

    def __init__(
        self,
        driver: Driver,
        exchange: Exchange,
        reply_id: ReplyId[Item] | None,
        is_event: OnDatum[Item] | None,
        on_event: OnDatum[Item] | None,
        on_error: OnError | None,
    ) -> None:
        check_functions(reply_id=reply_id, is_event=is_event)
        check_functions(on_event=on_event, on_error=on_error, may_be_async=True)
        self._driver, self._exchange = driver, exchange
        self._reply_id, self._is_event = reply_id, is_event
        self._on_event = on_event or _ignore
        self._on_error = on_error or driver.on_error or _log_unreadable
        #: The requests that wait for the peer to speak, by their keys.
        self.waiting: dict[Hashable, Request[Item]] = {}
        self._overdue: OrderedDict[Hashable, None] = OrderedDict()
        self._asked = self._answered = 0
        self.ids = itertools.count(1)
        self._last_key: Hashable = None
        self._cause: BaseException | None = None
        self._told = False
        # Once closed, the span of the last datum that was read by then.
        self._closed_at: Span | None = None
        self._queued: OrderedDict[Request[Item], None] = OrderedDict()
        #: The request that has been begun, and not yet sent whole.
        self.sending: Request[Item] | None = None
        #: What waits for `on_event`, or for `on_error`.
        self.events: deque[Item | ReadError] = deque()
        #: Why no more replies will come; empty while they may.
        self.ended = ""
        if isinstance(exchange.client, Replies):
            self._take_over(exchange.client)
        exchange.client = self
        #: Whether replies come in order and none is due, so that the next call would get any.
        self.is_between_turns = reply_id is None and not self._asked
        self._drivers_on_error, driver.on_error = driver.on_error, None

    def _take_over(self, earlier: Self) -> None:
        if earlier._closed_at is None:
            raise RuntimeError(f"{self._driver.name}: this connection has an open client already")
        self.ids = earlier.ids
        # Whoever has read the connection since may have had the late replies.
        if earlier._closed_at == self._driver.span:
            self._asked, self._overdue = earlier._asked - earlier._answered, earlier._overdue

    def add_call(self, datum: object, id: Hashable) -> Request[Item]:
        """A request that is done when it has its reply."""
        if (id is None) != (self._reply_id is None):
            wrong = "needs id=, since" if id is None else "takes id= only if"
            raise ValueError(f"call() {wrong} open_client() was given reply_id=")
        if self.ended:
            raise self._loss()
        request: Request[Item] = Request(self._driver.encode(datum), True, id)
        if id is not None:
            if id in self.waiting or id in self._overdue:
                raise ValueError(f"an earlier call with the id {id!r} has had no reply yet")
            self.waiting[id] = request
        self._offer(request)
        return request

    def add_send(self, datum: object) -> Request[Item]:
        """A request that is done when it has been sent."""
        if self._closed_at is not None:
            raise self._loss(_CLOSED)
        request: Request[Item] = Request(self._driver.encode(datum), False, None)
        self._offer(request)
        return request

    def add_wait(self) -> Request[Item]:
        """A request that sends nothing, and is done when no more can be read."""
        request: Request[Item] = Request(b"", False, object())
        self.waiting[request.key] = request
        if self.ended:
            self._end_waiting()
        return request

    def _offer(self, request: Request[Item]) -> None:
        """Begin `request`, or queue it if another is being sent."""
        if self.sending:
            self._queued[request] = None
            return
        self.sending = request
        if request.key is None and request.is_call:
            self._asked = request.key = self._asked + 1
            self.waiting[request.key] = request
            self.is_between_turns = False
        self._last_key = request.key

    def note_sent(self, request: Request[Item], failure: Exception | None = None) -> None:
        """Note that all of `request` has gone, or why it could not, and begin the next."""
        self.sending = None
        if failure or not request.is_call:
            if isinstance(failure, subprocess.CalledProcessError):
                failure, self._told = self._loss(str(failure), failure), True
            self._finish(request, failure)
        if self._queued:
            self._offer(self._queued.popitem(last=False)[0])

    def give_up(self, request: Request[Item]) -> None:
        """Note that nobody waits for `request` any longer."""
        was_begun = self._queued.pop(request, True)
        if self.waiting.get(request.key) is request:
            del self.waiting[request.key]
            if was_begun and request.is_call and self._reply_id:
                self._overdue[request.key] = None
                if len(self._overdue) > MOST_OVERDUE:
                    self._overdue.popitem(last=False)

    def take(self, datum: Item | Eof) -> None:
        """Give `datum` to its call, or add it to `events`."""
        if datum is EOF:
            return self.end(None)
        if self._is_event and self._is_event(datum):
            return self._add_event(datum)
        if (key := self._reply_id(datum) if self._reply_id else self._next_number()) is None:
            return self._add_event(datum)
        try:
            request = self._answered_by(key)
        except TypeError:  # the peer has put a list where the id belongs
            request, key = None, None
        if request is None or request in self._queued:
            return self._drop(key, datum)
        del self.waiting[key]
        request.reply, request.done = datum, True
        if request.wake:
            request.wake()
        return None

    def take_error(self, error: ReadError) -> None:
        """Fail the call that an unreadable datum answers, if that is known, or else report it."""
        # Then the fault is in the stream, and not in one reply.
        was_cut = self._driver.ended and isinstance(error, IncompleteError | FrameError)
        in_order = self._reply_id is None and not was_cut
        if request := in_order and self._answered_by(self._next_number()):
            self._finish(request, error)
        if was_cut or is_fatal(error):
            return self.end(error)
        if not isinstance(error, ValidationError):
            # What follows the damage is no further message, though it may read as some.
            self._driver.skip_frame(error)
        return None if request else self._add_event(error)

    def next_event(self) -> Callable[[], object]:
        """Take the oldest of `events`, as the call that passes it to its function."""
        if isinstance(event := self.events.popleft(), ReadError):
            return functools.partial(self._on_error, event)
        return functools.partial(self._on_event, event)

    def end(self, cause: BaseException | None, why: str = "the peer hung up") -> None:
        """Fail every call, now and later, because no more can be read. A send may still go."""
        if not self.ended:
            self.ended, self._cause = (cause and (str(cause) or repr(cause))) or why, cause
            self._end_waiting()

    def _end_waiting(self) -> None:
        for request in [*self.waiting.values(), *(r for r in self._queued if r.is_call)]:
            self._finish(request, self._loss() if request.is_call or self._cause else None)

    def close(self) -> None:
        """Fail all that is left, and give the errors back to the connection's `on_error`."""
        self._closed_at = self._driver.span
        self.end(None, _CLOSED)
        for request in [*self._queued, *filter(None, [self.sending])]:
            self._finish(request, self._loss(_CLOSED))
        self._driver.on_error = self._drivers_on_error

    def report_end(self) -> None:
        """Tell of a failure that ended the reading, unless a call has done so."""
        if self._cause is None or self._told:
            return
        self._told = True
        if isinstance(self._cause, subprocess.CalledProcessError):
            raise self._cause  # the child's own block takes it to have been raised already
        _LOG.warning("%s", self._loss())

    def too_slow(self, request: Request[Item], timeout: float | None) -> str:
        """The message for a `request` that ran out of time."""
        what = "take the message" if request.data else "hang up"
        what = f"the peer did not {'reply' if request.is_call else what}"
        return f"{self._driver.name}: {what} within timeout={timeout}"

    def _answered_by(self, key: Hashable) -> Request[Item] | None:
        """Note that a reply has come for `key`, and give the request that waits for it, if any."""
        if key == self._last_key:
            self._exchange.note_all_read()
        return self.waiting.get(key)

    def _next_number(self) -> int:
        """The key of the call that is next to be answered; 0 if there is none."""
        if self._answered == self._asked:
            return 0
        self._answered += 1
        self.is_between_turns = self._answered == self._asked
        return self._answered

    def _drop(self, key: Hashable, reply: Item) -> None:
        is_late = self._overdue.pop(key, True) is None if self._reply_id else bool(key)
        log, what = (_LOG.info, "that came late") if is_late else (_LOG.warning, "to no call")
        log("%s: dropped a reply %s: %s", self._driver.name, what, reprlib.repr(reply))

    def _add_event(self, event: Item | ReadError) -> None:
        if len(self.events) >= MOST_EVENTS:
            why = f"more than {MOST_EVENTS} events wait for on_event, which does not keep up"
            error = LimitError(why, self._driver.name, self._driver.span.start)
            error.limit = "fixed"
            raise error
        self.events.append(event)

    def _finish(self, request: Request[Item], failure: Exception | None) -> None:
        if not request.done:
            self.give_up(request)
            request.failure, request.done = failure, True
            if request.wake:
                request.wake()

    def _loss(self, why: str = "", cause: BaseException | None = None) -> ConnectionLostError:
        if not why:
            why, cause, self._told = self.ended, self._cause, True
        loss = ConnectionLostError(why)
        if isinstance(cause, TimeoutError) and not isinstance(cause, ConnectionLostError):
            timeout: type = type(cause)
            loss = lost_as(timeout)(why)
        named(loss, self._driver.name).__cause__ = cause
        return loss


def _ignore(event: object) -> None:
    pass


def _log_unreadable(error: ReadError) -> None:
    _LOG.warning("dropped an unreadable message: %s", error)


def check_arguments(connection: object, wanted: type, unknown: Iterable[str]) -> None:
    """Refuse the wrong kind of connection for `open_client`, and keywords that it lacks."""
    for wrong in unknown:
        raise unknown_option("open_client", wrong, ("reply_id", "is_event", "on_event", "on_error"))
    if not isinstance(connection, wanted):
        raise TypeError(
            f"open_client() takes an open {wanted.__module__}.Connection,"
            f" not a {type(connection).__module__}.{type(connection).__name__}"
        )


def check_functions(*, may_be_async: bool = False, **functions: object) -> None:
    """Refuse an option of `open_client` that is neither `None` nor a function."""
    for name, function in functions.items():
        if function is not None and not callable(function):
            raise TypeError(f"{name} must be a function, not {type(function).__name__}")
        if inspect.iscoroutinefunction(function) and not may_be_async:
            raise TypeError(f"{name} must be a plain function, not an async one")
