"""Replaces a file so that a failure or a crash at any moment leaves the old or the new one whole.

The data go to a *draft* in the same folder, which is flushed to the disk and then renamed.
"""

import contextlib
import errno
import os
import stat


def save_atomically(
    path: str | os.PathLike[str], data: bytes, *, new_mode: int = 0o666, draft_suffix: str = ""
) -> None:
    """Make `data` the content of the file at `path`, or of the one that a link there leads to.

    A file that exists keeps its mode, and its owner if we may give it. A new one gets `new_mode`,
    less the umask. A caller that is the file's only writer can name the draft by `draft_suffix`,
    so that crashes leave at most one behind. An `OSError` names `path`, and not the draft.
    """
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    unique = os.path.join(folder, f".streamread-{os.urandom(8).hex()}.tmp")
    draft = target + draft_suffix if draft_suffix else unique
    try:
        _remove(draft)
        _write_draft(draft, data, _status(target), new_mode)
        os.replace(draft, target)
        _flush_folder(folder)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        _remove(draft)


def _status(target: str) -> os.stat_result | None:
    try:
        status = os.stat(target)
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(status.st_mode):
        raise OSError(errno.EINVAL, "only a regular file can be replaced")
    return status


def _write_draft(draft: str, data: bytes, old: os.stat_result | None, new_mode: int) -> None:
    mode = 0o600 if old else new_mode  # private, until it has the old file's owner
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(data)
        file.flush()
        if old:
            _copy_owner(old, draft)
            os.chmod(draft, stat.S_IMODE(old.st_mode))
        os.fsync(file.fileno())


def _copy_owner(old: os.stat_result, draft: str) -> None:
    """Only root may give a file away, but anyone may choose among their own groups."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(draft, owner, group)


def _flush_folder(folder: str) -> None:
    """Make the renaming last. Windows cannot open a folder, and some file systems flush none."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def _remove(draft: str) -> None:
    with contextlib.suppress(OSError):
        if not os.access(draft, os.W_OK):  # Windows deletes no file that is read-only
            os.chmod(draft, 0o600)
        os.unlink(draft)
