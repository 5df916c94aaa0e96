"""The table `elisp.EPC`. `tests/examples` has Emacs judge it."""

from streamread import FrozenDict, Symbol, Tagged, dumps, loads
from streamread.dialects.elisp import EPC


def test_none_and_false_are_nil_and_a_dict_is_a_property_list():
    value = {"a b": None, Symbol("c"): [False, True], 3: FrozenDict({"k": {}})}
    assert dumps(value, EPC) == r"(:a\ b nil c (nil t) 3 (:k ()))"


def test_an_unreadable_object_is_read():
    assert loads("(#<buffer x> nil)", dialect=EPC) == [Tagged("<", "buffer x"), []]
