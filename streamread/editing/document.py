"""The public face of editing."""

from __future__ import annotations

import contextlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Generic, TypeVar, Unpack, cast

from .. import dialects
from ..core import ReadTable, Syntax, Tagged, excerpt
from ..core.text.framing import find_framing, has_unwrap
from ..data.selection import HeadPath, Selectable
from ..reading.compression import format_of
from ..reading.guessing import codec_of, declared_coding, guess_dialect, with_file_comments
from ..reading.options import OtherOptions, check_options
from ..reading.saving import save_atomically
from .checking import Checker
from .edits import Change, current_children, is_edited_inside, is_inside_gone, latest, stays
from .keys import Fields, Finder, Found, Key, collection_in, parts_of
from .layout import Layout
from .nodes import Node, Tree
from .original import Original
from .setting import Setter
from .writing import Writer, meant

Text = TypeVar("Text", str, bytes)

_LOG = logging.getLogger("streamread")
_OVERLAP = "this edit overlaps an earlier one"


class Document(Selectable, Generic[Text]):
    """A text whose data can be changed while every other byte stays as it is.

    A *node* is a `Syntax` from `select`, `get` or `nodes`, or one of their `children`. A node goes
    on describing the text that it was read from, whatever is edited. An edit that is refused raises
    `ValueError` and changes nothing. It takes the options of `loads` but `type` and `envelope`.
    """

    def __init__(
        self, text: Text, dialect: str | ReadTable = "generic", **options: Unpack[OtherOptions]
    ) -> None:
        _check_options("Document", options)
        self._original = original = Original(text, options.get("encoding"))
        self._root = Tree(original, dialects.get(dialect), options).read_root()
        self._writer = Writer(self._root, options.get("default"))
        layout = Layout(original, self._writer.is_packed)
        framing = find_framing(options.get("framing"))
        self._checker = Checker(self._root, layout, options.get("name") or "<string>", framing)
        self._finder = Finder()
        self._path: str | None = None
        self._result: bytes | None = original.data

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        dialect: str | ReadTable | None = None,
        **options: Unpack[OtherOptions],
    ) -> Document[bytes]:
        """The document in a file. Unless given, its dialect and encoding are guessed."""
        _check_options("Document.load", options)
        path = os.fsdecode(path)
        with open(path, "rb") as file:
            data = file.read()
        if compression := format_of(data):
            raise ValueError(f"{path}: {compression.name} data cannot be edited; expand it first")
        table = with_file_comments(
            _guessed(path) if dialect is None else dialects.get(dialect), path
        )
        if not options.get("encoding") and (coding := declared_coding(path, table.name)):
            if (codec := codec_of(coding)) is None:
                raise ValueError(
                    f"{path}: cannot use the coding {coding} that it names; pass encoding="
                )
            options["encoding"] = codec
        options["name"] = options.get("name") or path
        document = cast("Callable[..., Document[bytes]]", cls)(data, table, **options)
        document._path = os.path.abspath(path)
        return document

    def save(self, path: str | os.PathLike[str] | None = None) -> None:
        """Write `text` to `path`, or to the file that was loaded. A `str` is saved as UTF-8.

        The file keeps its mode. If anything fails, the old file is left whole.
        """
        target = self._path if path is None else path
        if target is None:
            raise ValueError("this Document was not loaded from a file, so save needs a path")
        save_atomically(target, self._bytes())

    @property
    def text(self) -> Text:
        """The text with all edits made: a `str` or `bytes` as it was given, and `bytes` if loaded.

        It is a `ValueError` if the edits together would not read back as they were meant, as
        when they leave a key of a map without a value.
        """
        return cast(Text, self._original.as_given(self._bytes()))

    @property
    def nodes(self) -> list[Syntax]:
        """A node for each datum at the top level of the original text."""
        return list(self._root.children)

    def select(self, path: str | Sequence[str]) -> Iterator[Syntax]:
        """The nodes at a path of heads, in all the original text. See `streamread.select`."""
        heads = HeadPath(path)
        return chain.from_iterable(heads.find(node, heads.start) for node in self.nodes)

    def get(self, node: Syntax | None, *keys: Key) -> Syntax | None:
        """The node of a field's value, or `None`. Each key names a field inside the one before.

        A field is `:key value`, `(key value...)`, `(key . value)` or a map's entry. For one with
        several values or none, the node is its whole list. If there is no such field, a bare
        symbol of that name is a flag, and is its own node. `None` for `node` is the top level.
        """
        found = self._search(node, keys)
        return found.field.value if found.field else found.flag

    def set(self, node: Syntax | None, *keys: Key, value: object) -> None:
        """Give `value` to a field, which is added if it is missing. See `get`."""
        found, value = self._search(node, keys), meant(value)
        if found.flag and isinstance(value, bool):
            if not value:
                self.remove(found.flag)
            return
        with self._changing(found.holder, found.fields) as change:
            setter = Setter(self._writer, change)
            if found.field:
                setter.update(found.field, value)
            elif found.fields or found.holder.value == []:
                setter.add(found, value)
            else:
                raise self._refusal(
                    found.holder,
                    f"{excerpt(found.holder.text)} is no list or map, so it has no fields",
                )

    def delete(self, node: Syntax | None, *keys: Key) -> None:
        """Take out a field with its key. It is a `KeyError` if there is none. See `get`."""
        found = self._search(node, keys)
        if found.flag:
            self.remove(found.flag)
            return
        if not (found.fields and (field := found.field)):
            raise KeyError(
                *self._refusal(found.holder, f"no field is called {found.keys[0]!r}").args
            )
        with self._changing(found.holder, found.fields) as change:
            if field.paired:
                change.replace(field.last, None)
            change.replace(field.first, None)
            found.fields.drop(field)

    def replace(self, node: Syntax, value: object) -> None:
        """Write `value` in place of `node`."""
        own, value = self._own(node), meant(value)
        if own is not node and isinstance(own.value, Tagged) and isinstance(value, list | tuple):
            value = Tagged(own.value.tag, value)
        new = self._writer.node(value)
        with self._changing(self._parent_to_take_from(own)) as change:
            change.replace(own, new)

    def remove(self, node: Syntax) -> None:
        """Take out `node` with the blanks beside it, or with its lines if it has them to itself."""
        own = self._among_items(node)
        with self._changing(self._parent_to_take_from(own)) as change:
            change.replace(own, None)

    def insert_after(self, node: Syntax, value: object) -> None:
        """Write `value` after `node`, and after any values that were inserted there before."""
        own, new = self._among_items(node), self._writer.node(value)
        with self._changing(own.parent) as change:
            change.insert_after(own, new)

    def insert_before(self, node: Syntax | None, value: object) -> None:
        """Write `value` just before `node`; for `None`, before the first datum of the text."""
        if node is None and (node := next(current_children(self._root), None)) is None:
            self.append(None, value)
            return
        own, new = self._among_items(node), self._writer.node(value)
        with self._changing(own.parent) as change:
            change.insert_before(own, new)

    def append(self, node: Syntax | None, value: object) -> None:
        """Make `value` the last item of a list, vector, map or set; for `None`, of the text."""
        own = self._holder(node)
        collection = collection_in(own)
        with self._changing(collection or own) as change:
            if collection:
                change.append(parts_of(collection)[-1], self._writer.node(value))
            elif own.value == []:
                change.replace(own, self._writer.node([meant(value)]))
            else:
                why = f"{excerpt(own.text)} is no list or map, so nothing can be appended to it"
                raise self._refusal(own, f"{why}; insert_after puts a value beside it")

    def _bytes(self) -> bytes:
        if self._result is None:
            self._result = self._checker.edited_bytes()
        return self._result

    def _refusal(self, node: Node, why: str) -> ValueError:
        return self._checker.refusal(node, why)

    def _own(self, node: Syntax) -> Node:
        """`node`; or if `select` has made it up for the list in `#(f x)`, the node of that form."""
        if not isinstance(node, Syntax):
            raise TypeError(f"a node is a Syntax from this Document, not a {type(node).__name__}")
        own: Syntax | None = node
        if not isinstance(node, Node) and node.children and isinstance(node.children[0], Node):
            form = node.children[0].parent
            is_tagged = form and form.span == node.span and isinstance(form.value, Tagged)
            own = form if is_tagged else None
        if not isinstance(own, Node) or own.tree.home is not self._root.tree:
            raise ValueError(f"the node at {node.span.start} is not from this Document's text")
        return own

    def _holder(self, node: Syntax | None) -> Node:
        if node is None:
            return self._root
        own = self._own(node)
        # Where `nil` is the empty list, the first item that it gets replaces it.
        return own if own.children or own.value != [] else latest(own) or own

    def _search(self, node: Syntax | None, keys: Sequence[Key]) -> Found:
        found = self._finder.search(self._holder(node), keys)
        if isinstance(found.holder.value, list) and found.holder.value and not found.fields:
            raise self._refusal(found.holder, f"{excerpt(found.holder.text)} is written elsewhere")
        return found

    def _among_items(self, node: Syntax) -> Node:
        own = self._own(node)
        if own.parent and own.parent.is_prefix:
            raise self._refusal(own, "this belongs to a quote mark or a tag; edit the whole form")
        if own.tree is not self._root.tree and not stays(own):
            raise self._refusal(own, _OVERLAP)
        return own

    def _parent_to_take_from(self, node: Node) -> Node | None:
        if not stays(node) or is_edited_inside(node):
            raise self._refusal(node, _OVERLAP)
        return node.parent

    @contextlib.contextmanager
    def _changing(self, parent: Node | None, fields: Fields | None = None) -> Iterator[Change]:
        """Keep the edits that the block makes inside `parent`, or none of them."""
        assert parent
        if not stays(parent) or is_inside_gone(parent):
            raise self._refusal(parent, _OVERLAP)
        change = Change()
        try:
            yield change
            self._checker.check_at_once(change)
        except BaseException:
            change.undo()
            if change.gone or change.added:
                self._finder = Finder()
            raise
        change.keep()
        self._finder.follow(change, fields)
        self._result = None


def _check_options(call: str, options: OtherOptions) -> None:
    check_options(call, options)
    if "type" in options:
        raise TypeError(f"{call} takes no type; for a record, call convert(node, type)")
    framing = find_framing(options.get("framing"))
    if options.get("envelope") or (framing and has_unwrap(framing)):
        raise ValueError("a text in envelopes, or in frames that are unwrapped, cannot be edited")


def _guessed(path: str) -> ReadTable:
    guess = guess_dialect(path)
    if warning := guess.warning:
        _LOG.warning("%s: %s", path, warning)
    return guess.table
