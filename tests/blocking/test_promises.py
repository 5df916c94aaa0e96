"""The tests of the async connections' promises, run on the blocking ones."""

import pytest

from streamread import blocking
from tests.aio import test_process, test_promises
from tests.support.client_ways import BlockingLink, NoLoop, awaited

#: The tests that need cancellation or trio's errors. `test_connection.py` has their like.
NEED_A_LOOP = {
    "test_we_can_close_the_sending_half_and_read_on",
    "test_a_send_that_is_cancelled_while_it_waits_for_room_does_no_harm",
    "test_closing_wakes_a_read_and_a_send",
    "test_a_cancellation_skips_the_wait_for_a_stalled_peer",
    "test_the_stream_gives_no_more_than_is_asked_for",
    "test_a_send_that_is_cancelled_before_its_first_byte_does_no_harm",
    "test_a_stubborn_child_and_its_own_child_are_ended",
    "test_wrong_use",
}
globals().update(
    (name, test)
    for module in (test_promises, test_process)
    for name, test in vars(module).items()
    if name.startswith("test_") and name not in NEED_A_LOOP
)


@pytest.fixture(params=["tcp", "unix", "tls", "child"])
def link(request):
    return BlockingLink(request.param)


@pytest.fixture
def loop(monkeypatch):
    def open_process(argv, **options):
        return awaited(blocking.open_process(argv, **options))

    monkeypatch.setattr(test_process, "open_process", open_process)
    return NoLoop()


@pytest.fixture
def any_loop(loop):
    return loop
