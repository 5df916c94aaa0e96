"""Tells KiCad's names from its measures by their place, as KiCad does, before a datum is printed.

The command reads every number with its spelling. Only a name needs that: the crystal `16.000000`
is not `16.0`, while the width `0.150000` is `0.15`.
"""

import re
from collections.abc import Callable
from typing import Any

from streamread import Form, Symbol, loads

#: The heads of the lists in which KiCad may take a bare token for text.
_NAMING = frozenset(
    map(
        Symbol,
        """
        add_net alias class code comment comment1 comment2 comment3 comment4 company datasheet date
        descr description docs extends field footprint fp fp_text fp_text_box generator
        generator_version global_label gr_text gr_text_box group hierarchical_label host id label
        layer layers lib lib_id lib_name libsource logical material model module name names net
        net_class net_name netclass num number options outputdirectory override_value pad page part
        path pin pinfunction pintype prefix property ref reference rev rule sheetfile sheetname
        source suffix symbol tags tbtext tedit text text_box title tool tstamp tstamps uri uuid
        value version
        """.split(),
    )
)
_PLAIN = frozenset({Symbol, str, int, float, Form})


def _spelled_places(root: list[Any]) -> list[list[Any]]:
    """Each list in `root` that holds a number with a spelling of its own."""
    lists, found = [root], {}
    for items in lists:
        for item in items:
            if type(item) is list:
                lists.append(item)
            elif type(item) not in _PLAIN:
                found[id(items)] = items
    return list(found.values())


def _settled(number: Any, is_name: bool, as_json: bool) -> Any:
    if not as_json:
        return number if is_name else loads(str(number), dialect="kicad")
    # JSON has `1.10`, but not `.1`. A `Form` with no items is written as its opener alone.
    return Form(re.sub(r"^(-?)\.", r"\g<1>0.", str(number)), []) if is_name else +number


def keeping_names(write: Callable[[Any], str], *, as_json: bool) -> Callable[[Any], str]:
    """`write`, for data read by `kicad.VERBATIM`. It changes their lists in place."""

    def write_settled(datum: Any) -> str:
        root = [datum]
        for items in _spelled_places(root):
            is_name = type(items[0]) is Symbol and items[0] in _NAMING
            for index, item in enumerate(items):
                if type(item) is not list and type(item) not in _PLAIN:
                    items[index] = _settled(item, is_name, as_json)
        return write(root[0])

    return write_settled
