"""Ends a child together with all that it has started: by a session, or on Windows by a job."""

import contextlib
import os
import signal
import subprocess
import sys
from typing import TypedDict


class _Apart(TypedDict, total=False):
    start_new_session: bool
    creationflags: int


if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    #: What `Popen` needs so that a Ctrl-C at the terminal is ours alone to act on.
    APART: _Apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    _MAY_JOIN_A_JOB = 0x0100 | 0x0001  # PROCESS_SET_QUOTA | PROCESS_TERMINATE
    _KERNEL = ctypes.WinDLL("kernel32")
    _KERNEL.CreateJobObjectW.restype = _KERNEL.OpenProcess.restype = wintypes.HANDLE

    class ProcessGroup:
        """A `process` that was started `APART`, and its descendants."""

        def __init__(self, process: subprocess.Popen[bytes]) -> None:
            self._process = process
            # Should one of these calls fail, so do the later ones, and only the child is ended.
            self._job = wintypes.HANDLE(_KERNEL.CreateJobObjectW(None, None))
            handle = wintypes.HANDLE(_KERNEL.OpenProcess(_MAY_JOIN_A_JOB, False, process.pid))
            _KERNEL.AssignProcessToJobObject(self._job, handle)
            _KERNEL.CloseHandle(handle)

        def kill(self) -> None:
            """End them all."""
            job, self._job = self._job, wintypes.HANDLE()
            if job:
                _KERNEL.TerminateJobObject(job, 1)
                _KERNEL.CloseHandle(job)
            with contextlib.suppress(PermissionError):  # it is ending already
                self._process.kill()

        terminate = kill  # Windows has no gentler way that every program knows

else:
    #: What `Popen` needs so that a Ctrl-C at the terminal is ours alone to act on.
    APART: _Apart = {"start_new_session": True}

    class ProcessGroup:
        """A `process` that was started `APART`, and its descendants."""

        def __init__(self, process: subprocess.Popen[bytes]) -> None:
            self._leader = process.pid

        def terminate(self) -> None:
            """Ask them all to end."""
            self._signal(signal.SIGTERM)

        def kill(self) -> None:
            """End them all."""
            self._signal(signal.SIGKILL)

        def _signal(self, number: int) -> None:
            # macOS denies permission where only dead processes are left.
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._leader, number)
