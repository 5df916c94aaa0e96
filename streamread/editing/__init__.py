"""`Document`: edits a text in place, and keeps its comments and layout.

Theory of operation
-------------------

1. **The original never changes.** Its bytes are kept (`original`), and so are its values. A node's
   children are made when they are asked for, by reading its own text again (`nodes`).
2. **An edit is a note on a node** (`edits`). A new value is a node too, of a small text of its own,
   so it can be found and edited like any other. Edits by key come down to these notes (`keys`).
3. **Notes become splices only when the text is wanted**, since the blanks round one edit depend on
   the edits beside it. `layout` decides what stands between items, and `shaping` where the lines
   break inside a new value. Both copy what the neighbours do, and know no dialect.
4. **The reader has the last word** (`checking`). It reads an excerpt: the edits, their neighbours
   and the brackets round them. That one check covers every dialect, also a user's own.

Each step costs in proportion to the edits and the lists that hold them. None recurses.
"""
