"""Following a log through rotation and restarts.

`follower` is the reader. It asks `tracker`, in a thread, what to read next. The tracker has
`survey` match its `bookmarks` with the files that `listing` finds, and has `boundaries` find
where records begin. `checkpoint` stores the bookmarks.
"""
