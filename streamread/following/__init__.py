"""Following logs through rotation and restarts, with no event loop.

A log is a chain of files, each of which stood at the log's path for a time. The file there now is
*live*; the others are *rotated*. A follower's *progress* in a log is a bookmark for each file that
it knows, and a *place* is the progress of all its logs.

Whenever the files may have moved, a *survey* makes the bookmarks agree with the disk, in two parts:

- `looking` gathers plain `facts`, through `family`, `folders` and `logfile`. It judges nothing.
- `deciding` applies the `rules` to those, with the help of `names`, `identity` and `ordering`. It
  gives one of the `plans`: which file to read from where, and which gap to report. There is no I/O
  in any of these.

Above that, `shelf` keeps one log's bookmarks and files, `tracker` hands out their text, and
`feeder` feeds it to a parser; `boundaries` finds where records begin and end for them. `logs` lets
any number of feeders take turns, and has `finder` match the globs. `blocking` and `aio.follower`
add a way to wait. `places` and `checkpoint` store a place.
"""
