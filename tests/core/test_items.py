"""`items` and `read_syntax`."""

import pytest

from streamread import (
    EOF,
    NEED_DATA,
    Limits,
    Parser,
    ReadError,
    RunawayListError,
    iterloads,
    loads,
)


@pytest.mark.parametrize("text", ["(1 (2) 3)", "[1 (2) #;x 3]", "; c\n#(1 (2) 3)"])
def test_items_of_lists_and_vectors(text):
    data = iterloads(text + " 4")
    assert (list(data.items()), list(data), list(data.items())) == ([1, [2], 3], [4], [])


def test_each_item_comes_as_it_arrives_with_its_own_span_and_limit():
    parser = Parser(limits=Limits(max_datum_bytes=10))
    parser.feed("(")
    items = parser.items()
    for line in range(2, 2000):
        assert next(items) is NEED_DATA
        parser.feed(f"\n({line})")
        assert (next(items), parser.span.start.line) == ([line], line)
    parser.feed_eof()
    with pytest.raises(RunawayListError, match="<input>:1:1: "):
        next(items)


def test_after_stopping_early_items_goes_on_and_read_skips_the_rest():
    data = iterloads("(1 2 3) 4")
    assert (next(data.items()), next(data.items()), next(data)) == (1, 2, 4)


def test_a_damaged_item_costs_only_itself():
    errors = []
    assert list(iterloads("(1 (#z (2)) 3)", on_error=errors.append).items()) == [1, 3]
    assert len(errors) == 1


def test_an_atom_has_no_items():
    data = iterloads("1 (2)")
    with pytest.raises(ReadError, match="1:1: wanted a list"):
        list(data.items())
    assert next(data) == [2]


def test_every_nested_span_holds_the_text_of_its_value():
    text = '(é #;x "a\nb" \'(1 . 2) [#t #(3)] #\\a)'.encode()
    nodes, seen = list(iterloads(text).syntax()), []
    while nodes:
        node = nodes.pop(0)
        nodes += node.children
        seen.append(part := text[node.span.start.offset : node.span.end.offset])
        assert part == b"'" or loads(part) == node.value
    assert len(seen) == 13


def test_read_and_read_syntax_may_take_turns_inside_a_datum():
    parser = Parser()
    parser.feed("(1 (2")
    assert parser.read() is NEED_DATA
    parser.feed("))")
    parser.feed_eof()
    assert [child.span.start.column for child in parser.read_syntax().children] == [2, 4]
    assert parser.read_syntax() is EOF


def test_a_label_inside_its_own_datum_has_that_datum_as_its_value():
    (node,) = iterloads("#0=(1 #0#)", dialect="scheme").syntax()
    assert node.children[1].value is node.value
