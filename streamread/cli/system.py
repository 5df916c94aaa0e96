"""What the command does differently on Windows and on other systems."""

import errno
import glob
import io
import os
import select
import sys
import time

#: Otherwise opening a terminal could make it the one that controls this process.
_NOT_OUR_TERMINAL: int = getattr(os, "O_NOCTTY", 0)


def open_to_read(path: str) -> io.FileIO:
    """The file at `path`, unbuffered."""
    if os.path.isdir(path):  # for which Windows says only that access is denied
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    return io.FileIO(path, opener=lambda name, flags: os.open(name, flags | _NOT_OUR_TERMINAL))


if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes import wintypes

    _KERNEL = ctypes.WinDLL("kernel32")
    _ESCAPE_SEQUENCES = 0x0004  # ENABLE_VIRTUAL_TERMINAL_PROCESSING

    def _handle(descriptor: int) -> wintypes.HANDLE:
        return wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))

    def can_read(descriptor: int, seconds: float) -> bool:
        """Wait up to `seconds` until a read would not block, and say whether that is so."""
        # Windows cannot wait on a pipe, and Ctrl-C does not end a read of one. So we look often.
        # The look fails for a pipe that has ended and for what is no pipe, and those we may read.
        began, waiting = time.monotonic(), wintypes.DWORD()
        arguments = _handle(descriptor), None, 0, None, ctypes.byref(waiting), None
        while _KERNEL.PeekNamedPipe(*arguments) and not waiting.value:
            if (waited := time.monotonic() - began) >= seconds:
                return False
            time.sleep(min(waited / 4, 0.02))
        return True

    def wait_to_write(descriptor: int) -> None:
        """Wait until a full pipe that does not block may take more."""
        time.sleep(0.01)

    def obeys_colour(descriptor: int) -> bool:
        """Whether a terminal obeys the codes for colour. A console does once it is asked to."""
        handle, mode = _handle(descriptor), wintypes.DWORD()
        return bool(
            _KERNEL.GetConsoleMode(handle, ctypes.byref(mode))
            and _KERNEL.SetConsoleMode(handle, mode.value | _ESCAPE_SEQUENCES)
        )

    def is_closed_pipe(error: BaseException | None) -> bool:
        """Whether a write failed because nobody reads the pipe any more."""
        return isinstance(error, OSError) and error.errno in (errno.EPIPE, errno.EINVAL)

    def has_lost_reader(descriptor: int) -> bool:
        """Whether nobody reads a pipe any more. Windows tells only at the next write."""
        return False

    def words_for(number: int) -> str:
        """The system's own words for the error `number`. Those of sockets begin at 10000."""
        if number < 10000:
            return os.strerror(number)
        return f"{ctypes.FormatError(number).rstrip('.')} ({errno.errorcode.get(number, number)})"

    def paths_meant_by(argument: str) -> list[str]:
        """The paths that a shell would have made of `argument`. Windows's shells make none.

        Only `*` and `?` are wild, since no file's name can hold those.
        """
        if "*" not in argument and "?" not in argument:
            return [argument]
        return sorted(glob.glob(argument.replace("[", "[[]"), recursive=True)) or [argument]

else:

    def can_read(descriptor: int, seconds: float) -> bool:
        """Wait up to `seconds` until a read would not block, and say whether that is so."""
        return bool(select.select([descriptor], [], [], seconds)[0])

    def wait_to_write(descriptor: int) -> None:
        """Wait until a full pipe that does not block may take more."""
        select.select([], [descriptor], [])

    def obeys_colour(descriptor: int) -> bool:
        """Whether a terminal obeys the codes for colour."""
        return os.environ.get("TERM") != "dumb"

    def is_closed_pipe(error: BaseException | None) -> bool:
        """Whether a write failed because nobody reads the pipe any more."""
        return isinstance(error, BrokenPipeError)

    def has_lost_reader(descriptor: int) -> bool:
        """Whether nobody reads a pipe any more."""
        watcher = select.poll()
        watcher.register(descriptor, 0)
        return any(events & (select.POLLERR | select.POLLHUP) for _, events in watcher.poll(0))

    def words_for(number: int) -> str:
        """The system's own words for the error `number`."""
        return os.strerror(number)

    def paths_meant_by(argument: str) -> list[str]:
        """The paths that a shell would have made of `argument`. It has done so already."""
        return [argument]
