"""What following needs of the system, where systems differ."""

import contextlib
import errno
import os
import struct
import sys

if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes import wintypes

    _GENERIC_READ, _SHARE_READ_WRITE_DELETE, _OPEN_EXISTING = 0x80000000, 7, 3
    _FILE_BASIC_INFO, _NS_FROM_1601_TO_1970 = 0, 11_644_473_600 * 10**9
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _create_file, _get_information = _kernel.CreateFileW, _kernel.GetFileInformationByHandleEx
    _get_information.argtypes = wintypes.HANDLE, ctypes.c_int, wintypes.LPVOID, wintypes.DWORD
    _create_file.restype = ctypes.c_ssize_t
    _create_file.argtypes = (
        *(wintypes.LPCWSTR, wintypes.DWORD, wintypes.DWORD, wintypes.LPVOID),
        *(wintypes.DWORD, wintypes.DWORD, wintypes.HANDLE),
    )

    #: Whether a file may stay open between two looks. On Windows, that would keep a rotator from
    #: giving its name to another file.
    MAY_HOLD = False

    def open_to_read(path: str) -> int:
        """A descriptor for `path`, which others may still write, rename and delete."""
        sharing = _SHARE_READ_WRITE_DELETE
        handle = _create_file(path, _GENERIC_READ, sharing, None, _OPEN_EXISTING, 0, None)
        if handle == -1:
            code = ctypes.get_last_error()
            raise OSError(0, ctypes.FormatError(code).strip(), path, code)
        return msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT)

    def read_at(descriptor: int, size: int, offset: int) -> bytes:
        """Up to `size` bytes from `offset` on."""
        os.lseek(descriptor, offset, os.SEEK_SET)
        return os.read(descriptor, size)

    def changed_at(path: str, status: os.stat_result) -> int:
        """When a file was last renamed or changed, in ns. `st_ctime` is when it was made."""
        # The times of creation, access, writing and change in steps of 100 ns, and attributes.
        basic = (ctypes.c_int64 * 5)()
        with contextlib.suppress(OSError), open(open_to_read(path), "rb", buffering=0) as file:
            handle = msvcrt.get_osfhandle(file.fileno())
            _get_information(handle, _FILE_BASIC_INFO, basic, ctypes.sizeof(basic))
        return int(basic[3]) * 100 - _NS_FROM_1601_TO_1970 if basic[3] else status.st_ctime_ns

    def set_lock(descriptor: int, locked: bool) -> None:
        """Lock a file against other descriptors, or unlock it; or raise `BlockingIOError`."""
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)
        except OSError:
            raise BlockingIOError(errno.EAGAIN, "locked") from None

    def most_open_files() -> int:
        """How many files the process may have open."""
        return 8192

else:
    import fcntl
    import resource

    MAY_HOLD = True

    def open_to_read(path: str) -> int:
        """A descriptor for `path`. It does not wait, even if a FIFO has just taken its place."""
        return os.open(path, os.O_RDONLY | os.O_NONBLOCK)

    def read_at(descriptor: int, size: int, offset: int) -> bytes:
        """Up to `size` bytes from `offset` on."""
        return os.pread(descriptor, size, offset)

    def changed_at(path: str, status: os.stat_result) -> int:
        """When a file was last renamed or changed, in ns."""
        return status.st_ctime_ns

    def set_lock(descriptor: int, locked: bool) -> None:
        """Lock a file against other descriptors, or unlock it; or raise `BlockingIOError`."""
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN)

    def most_open_files() -> int:
        """How many files the process may have open."""
        limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        return sys.maxsize if limit == resource.RLIM_INFINITY else limit


_FS_IOC_GETVERSION = 0x80007601 | struct.calcsize("l") << 16


def generation_of(descriptor: int) -> int:
    """What tells a file from others that have had its inode; 0 if the system has nothing."""
    if sys.platform == "win32":
        # On NTFS, these bits of a file's id count how often its record has been used.
        return os.fstat(descriptor).st_ino >> 48 & 0xFFFF
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            answer = fcntl.ioctl(descriptor, _FS_IOC_GETVERSION, bytes(8))
            return int.from_bytes(answer[:4], sys.byteorder)
    return 0


def path_of(descriptor: int) -> str:
    """The path that an open file has now, or had when it was deleted; "" if there is no telling."""
    try:
        return os.readlink(f"/proc/self/fd/{descriptor}").removesuffix(" (deleted)")
    except OSError:
        return ""


def not_a_file(path: str, is_folder: bool) -> OSError:
    """The error for a log's path that names a folder, a pipe or a device."""
    code = errno.EISDIR if is_folder else errno.ESPIPE
    return OSError(code, os.strerror(code), path)
