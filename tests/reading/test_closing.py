"""When a close stops waiting, on a clock that the test moves."""

import pytest

from streamread.reading.closing import Exchange, Patience
from streamread.reading.timeouts import Timeouts


def end_of_close(timeouts, look):
    """The second at which the wait is over, if `look(second)` gives the backlog and any input."""
    second = 0
    patience = Patience(Exchange(), timeouts, lambda: second)
    for second in range(100):
        patience.note(*look(second))
        if patience.is_over:
            return second
    return None


PEERS = {
    "has all and is silent": lambda second: (0, False),
    "has all and talks": lambda second: (0, True),
    "talks for 5 seconds": lambda second: (0, second <= 5),
    "takes nothing": lambda second: (100, False),
    "takes all in 10 seconds": lambda second: (max(0, 10 - second), False),
    "is on a system that does not tell": lambda second: (None, False),
}


@pytest.mark.parametrize(("peer", "end"), list(zip(PEERS, [2, 30, 7, 30, 12, 2], strict=True)))
def test_the_default(peer, end):
    assert end_of_close(Timeouts(), PEERS[peer]) == end


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("seconds", [0, 1, 50])
def test_a_close_timeout_is_all_that_counts(peer, seconds):
    assert end_of_close(Timeouts(close=seconds), PEERS[peer]) == seconds


@pytest.mark.parametrize(("peer", "end"), list(zip(PEERS, [3, 50, 8, 3, 13, 3], strict=True)))
def test_idle_timeout_bounds_each_wait_for_a_sign_of_life(peer, end):
    assert end_of_close(Timeouts(close=50, idle=3), PEERS[peer]) == end
