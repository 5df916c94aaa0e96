"""The plain data that the C writer runs on, made from a style. The C takes each field by name."""

import builtins
import sys
from collections.abc import Callable
from typing import NamedTuple

from ..values import DottedList, Keyword, Symbol, Tagged, Vector
from .layout import margin_and_kept
from .stand_ins import DEEPEST_STAND_IN, Adapter
from .style import LONG_ATOM, REPEAT_ALLOWANCE, REPEAT_BUDGET, BareNames, Rule, Style

#: The most bytes in a `Snippet` of c/write/output.h.
_SNIPPET = 15


class NameRule(NamedTuple):
    """`BareNames`, for the names of one `kind`."""

    kind: type
    #: The texts of the other names, as far as the style has written them.
    known: dict[str, str]
    #: These two rule out most names before they are looked for among the `reserved`.
    reserved_initials: str
    reserved_lengths: int
    opener: str
    closer: str
    first: str
    following: str
    reserved: frozenset[str]


class Rules(NamedTuple):
    """All that the C writer knows. `Style` describes the fields that it has too."""

    write: Callable[[object, Adapter | None], object]
    adapters: builtins.dict[type, Adapter | None]
    refuse_stand_in: Callable[[object], None]
    check_tail: Callable[[DottedList, bool], None]
    refuse_repeat: Callable[[object, bool], None]
    constants: builtins.dict[bool | None, str]
    marks: builtins.frozenset[str]
    labels: bool
    separator: str
    symbol: NameRule
    keyword: NameRule
    #: By ASCII code: the character's text inside a string, or "" if only `write` can tell.
    in_string: builtins.tuple[str, ...]
    # With `None`, every value of the type goes to `write`.
    integer: Rule | None
    floating: Rule | None
    float_subclass: Rule | None
    string: Rule | None
    list: Rule | None
    tuple: Rule | None
    empty_list: Rule | None
    vector: Rule | None
    dotted: Rule | None
    dict: Rule | None
    set: Rule | None
    frozenset: Rule | None
    instant: Rule | None
    uuid: Rule | None
    uuid_type: type
    float_subclass_type: type
    margin_and_kept: Callable[..., builtins.tuple[int, int]] = margin_and_kept
    vector_type: type = Vector
    dotted_type: type = DottedList
    deepest_stand_in: int = DEEPEST_STAND_IN
    long_atom: int = LONG_ATOM
    repeat_budget: int = REPEAT_BUDGET
    repeat_allowance: int = REPEAT_ALLOWANCE


class Kinds(NamedTuple):
    """All that the C twin of `to_builtins` knows."""

    repeated: frozenset[str]
    #: Converts a value that is no name, string, number, list, vector, `dict` or `Tagged`.
    #: With `NotImplemented`, it declines the whole datum.
    other: Callable[[object], object]
    symbol: type = Symbol
    keyword: type = Keyword
    vector: type = Vector
    dotted: type = DottedList
    tagged: type = Tagged


def _are_snippets(*texts: str) -> bool:
    return all(text.isascii() and len(text) <= _SNIPPET for text in texts)


def _usable(rule: Rule | None) -> Rule | None:
    return rule if rule and _are_snippets(*rule) else None


def _name_rule(style: Style, kind: type[Symbol | Keyword]) -> NameRule:
    bare = style.bare_names(kind)
    if not _are_snippets(bare.opener, bare.closer):
        bare = BareNames()
    initials = "".join(name[:1] for name in bare.reserved)
    lengths = sum({1 << len(name) % 16 for name in bare.reserved})
    return NameRule(kind, style.names[kind], initials, lengths, *bare)


def _in_string(style: Style, quotes: Rule, char: str) -> str:
    try:
        text = style.direct[str](char, style.context)
    except ValueError:
        return ""
    inner = text[len(quotes.opener) : len(text) - len(quotes.closer)]
    fits = text == quotes.opener + inner + quotes.closer
    return inner if fits and inner.isascii() and len(inner) <= _SNIPPET else ""


def _loaded(module: str, name: str) -> type:
    """A class that is slow to import. If nobody has, it has no rule, and neither has `object`."""
    kind: type = getattr(sys.modules.get(module), name, object)
    return kind


def rules_of(style: Style) -> Rules:
    """The rules for `style`."""
    quotes = _usable(style.rule(str))
    instant, uuid = _loaded("datetime", "datetime"), _loaded("uuid", "UUID")
    return Rules(
        write=style.write,
        adapters=style.adapters,
        refuse_stand_in=style.refuse_stand_in,
        check_tail=style.check_tail,
        refuse_repeat=style.refuse_repeat,
        constants=style.constants,
        marks=style.marks,
        labels=bool(style.labels),
        separator=style.separator,
        symbol=_name_rule(style, Symbol),
        keyword=_name_rule(style, Keyword),
        in_string=tuple(_in_string(style, quotes, chr(c)) for c in range(128)) if quotes else (),
        integer=_usable(style.rule(int)),
        floating=_usable(style.rule(float)),
        float_subclass=_usable(style.rule(style.float_subclass)) if style.float_subclass else None,
        float_subclass_type=style.float_subclass or float,
        string=quotes,
        list=_usable(style.rule(list)),
        tuple=_usable(style.rule(tuple)),
        empty_list=_usable(Rule(style.empty_list)) if style.empty_list else None,
        vector=_usable(style.rule(Vector)),
        dotted=_usable(style.rule(DottedList)),
        dict=_usable(style.rule(dict)),
        set=_usable(style.rule(set)),
        frozenset=_usable(style.rule(frozenset)),
        instant=_usable(style.rule(instant)),
        uuid=_usable(style.rule(uuid)),
        uuid_type=uuid,
    )
