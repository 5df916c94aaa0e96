"""The matcher alone, against a model of a peer."""

import random
import tracemalloc

import pytest

from streamread import ReadError, loads
from streamread.reading.closing import Exchange
from streamread.reading.options import new_driver
from streamread.reading.replies import Replies


def new_replies(by_id):
    reply_id = (lambda reply: reply[0]) if by_id else None
    return Replies(new_driver(), Exchange(), reply_id, None, None, None)


@pytest.mark.parametrize("by_id", [True, False])
def test_no_reply_reaches_the_wrong_call(by_id, whole_corpus):
    for seed in range(3000 if whole_corpus else 40):
        try_one_history(random.Random(seed), by_id)


def try_one_history(rng, by_id):
    """Calls, with few ids so that they recur, are sent, given up and answered in any order."""
    replies, calls, given_up, owed, unreadable = new_replies(by_id), {}, set(), [], set()

    def send():
        owed.append(loads((request := replies.sending).data))
        replies.note_sent(request)

    def answer():
        key, number = owed.pop(rng.randrange(len(owed)) if by_id else 0)
        if not by_id and rng.random() < 0.1:
            unreadable.add(number)
            replies.take_error(ReadError("bad", "peer", None))
        else:
            replies.take([key, number])

    for number in range(200):
        step, key = rng.randrange(4), rng.randrange(8)
        open_calls = [
            each for each, call in calls.items() if not call.done and each not in given_up
        ]
        in_use = [loads(calls[each].data)[0] for each in open_calls] + [key for key, _ in owed]
        in_use += [loads(replies.sending.data)[0]] if replies.sending else []
        if step == 0 and by_id and key in in_use:
            with pytest.raises(ValueError, match=f"the id {key} has had no reply"):
                replies.add_call([key, number], key)
        elif step == 0:
            calls[number] = replies.add_call([key, number], key if by_id else None)
        elif step == 1 and replies.sending:
            send()
        elif step == 2 and owed:
            answer()
        elif step == 3 and open_calls and rng.random() < 0.4:
            given_up.add(victim := rng.choice(open_calls))
            replies.give_up(calls[victim])
    for _ in calls:
        if replies.sending:
            send()
    for _ in range(len(owed)):
        answer()
    for number, call in calls.items():
        assert call.done == (number not in given_up)
        if call.done:
            assert isinstance(call.failure, ReadError) == (number in unreadable)
            assert call.failure or call.reply[1] == number


@pytest.mark.parametrize("by_id", [True, False])
def test_a_peer_that_never_answers_costs_bounded_memory(by_id, monkeypatch):
    monkeypatch.setattr("streamread.reading.replies.MOST_OVERDUE", 500)
    replies, sizes = new_replies(by_id), []
    tracemalloc.start()
    for turn in range(3):
        for number in range(2000):
            call = replies.add_call(0, (turn, number) if by_id else None)
            replies.note_sent(replies.sending)
            replies.give_up(call)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] < sizes[1] + 20_000


@pytest.mark.parametrize("ends_with_a_send", [False, True])
def test_only_a_reply_to_the_last_message_shows_that_the_peer_has_read_all(ends_with_a_send):
    exchange = Exchange()
    replies = Replies(new_driver(), exchange, lambda reply: reply[0], None, None, None)
    for id in (1, 2, None) if ends_with_a_send else (1, 2):
        replies.note_sent(replies.add_call([id], id) if id else replies.add_send([]))
        exchange.note_send()
    replies.take([1])
    assert exchange.ran_ahead
    replies.take([2])
    assert exchange.is_settled != ends_with_a_send
