"""What each edit costs. The costs of odd layout and odd strings are on the same scale.

A cost is a rough measure of surprise. The repair that is reported is the one with the least
total, so evidence that costs more than `EDIT` is enough by itself to have an edit made.
"""

EDIT = 10.0
#: Makes an edit the second choice, where another explains the text as well.
LESS_LIKELY = 0.25
#: Decides between edits that are equal in all else.
TIE = 0.01
#: For an edit of an opener. People mostly lose count of closers.
OPENER_EDIT = EDIT + 2.5
#: For an edit at the place where reading fails, which is seldom where the mistake is.
FORCED_EDIT = EDIT + 0.5
#: More, for removing a closer that has a line to itself: somebody meant it to close something.
LONE_CLOSER = 4.0


def of_closers(count: int) -> float:
    """The cost of adding or removing `count` closers at one place, as where a record is cut off."""
    return EDIT if count == 1 else EDIT + 7 + 0.1 * count
