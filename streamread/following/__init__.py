"""Following a log through rotation and restarts, with no event loop.

A log is a chain of files, each of which stood at the log's path for a time. The file there now
is *live*; the others are *rotated*. A follower goes from one to the next only on evidence that
nothing lies between them, and otherwise reports a gap.

From the bottom up:

- `names` says what a file's name suggests, and `evidence` decides from plain facts which files
  come next. Neither does any I/O.
- `logfile` reads one file, `folder` lists them, and `bookmarks` knows one again by its text.
- `survey` gathers the facts for `evidence`. `checkpoint` stores what a survey starts from.
- `tracker` hands out the text, and has `boundaries` find where records begin.
- `feeder` feeds that text to a parser. `blocking` and `aio.follower` add a way to wait.
"""
