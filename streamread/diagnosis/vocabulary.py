"""Learns from the text itself which names begin lists, and which lists hold which.

Where indentation says nothing, as inside a line, this tells `(at 1 2 (size 3))` from
`(at 1 2) (size 3)`: no other `at` nearby holds a `size`. A mistake spoils only the lists that
are open at it, so what holds for two lists or more is taken to be meant.
"""

import functools
import math
import re
from collections import Counter

from .lexer import Lexer

#: Each stretch of this size learns from itself and from half as much on each side.
_STRETCH = 16 * 1024
_MOST_COST = 3.0


class Vocabulary:
    """What the lists of one stretch look like. A list's *head* is its first item, if an atom."""

    def __init__(self, items: list[tuple[bytes, bytes, bytes, bytes]]) -> None:
        #: How many lists have each head, and how many of those are first in their own list.
        self._heads: Counter[bytes] = Counter()
        self._doubled: Counter[bytes] = Counter()
        self._atoms = Counter(atom for _, _, _, atom in items)
        lists: list[tuple[bytes, set[bytes]]] = []
        stack: list[set[bytes]] = []
        is_first = False
        for opener, head, closer, _ in items:
            if opener:
                self._heads[head] += 1
                self._doubled[head] += is_first
                if stack:
                    stack[-1].add(head)
                stack.append(set())
                lists.append((head, stack[-1]))
            elif closer and stack:
                stack.pop()
            is_first = bool(opener) and not head
        self._pairs = Counter((head, inner) for head, held in lists for inner in held)
        #: For each head: how many of its lists hold something that no other does.
        self._odd = Counter(
            head for head, held in lists if any(self._pairs[head, inner] == 1 for inner in held)
        )

    def of_nesting(self, outer: bytes, inner: bytes) -> float:
        """The cost of a list with the head `inner` standing in one with the head `outer`."""
        if not outer or self._pairs[outer, inner] > 1 or self._heads[outer] < 3:
            return 0
        if self._heads[inner] < 2:
            return 0
        return min(max(math.log(self._heads[outer] / (self._odd[outer] + 1)), 0), _MOST_COST)

    def begins_lists(self, name: bytes) -> bool:
        """Whether `name` is mostly a head, apart from one place where it is not."""
        return self._heads[name] >= max(1, self._atoms[name] - 1)

    def is_never_doubled(self, head: bytes) -> bool:
        """Whether lists with this head are known, and only one of them is first in its list."""
        return bool(head) and self._heads[head] > self._doubled[head] <= 1


class Vocabularies:
    """The vocabulary around any place of one text."""

    def __init__(self, lexer: Lexer) -> None:
        self._text, patterns = lexer.text, lexer.patterns
        self._item = re.compile(
            rb'(%s)(%s)|(%s)|"[^"\r\n]*+"|%s[^\r\n]*+|(?!%s)(%s)'
            % (
                patterns.opener,
                patterns.name,
                patterns.closer,
                patterns.comment,
                patterns.blank,
                patterns.name,
            )
        )
        self._of_stretch = functools.lru_cache(4)(self._learn)

    def at(self, index: int) -> Vocabulary:
        """The vocabulary for the place `index`."""
        return self._of_stretch(index // _STRETCH)

    def _learn(self, number: int) -> Vocabulary:
        start = max(number * _STRETCH - _STRETCH // 2, 0)
        return Vocabulary(self._item.findall(self._text, start, start + 2 * _STRETCH))
