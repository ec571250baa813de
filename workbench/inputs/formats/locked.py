"""Reads a file even while Excel or OneDrive has it open, if they allow that at all."""

import errno
import os
import sys
from pathlib import Path

from workbench.inputs.limits import Refused


def read_shared(path: Path) -> bytes:
    try:
        try:
            return path.read_bytes()
        except PermissionError:
            return _sharing_everything(path)
    except OSError as error:
        if not isinstance(error, PermissionError) and error.errno != errno.EBUSY:
            raise
        advice = (
            "If it is open in Excel, close it, and wait for OneDrive to finish syncing it. If not, ask for permission."
        )
        raise Refused("This file is locked, or you do not have permission to read it.", advice) from None


def _sharing_everything(path: Path) -> bytes:
    """Excel and OneDrive may hold the right to delete a file. Windows then refuses a reader that does not allow it."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt
        from ctypes import wintypes

        read, share_read_write_delete, existing = 0x80000000, 7, 3
        create = ctypes.WinDLL("kernel32").CreateFileW
        create.restype = wintypes.HANDLE
        handle = create(str(path), wintypes.DWORD(read), share_read_write_delete, None, existing, 0, None)
        if handle != wintypes.HANDLE(-1).value:
            with os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY), "rb") as file:
                return file.read()
    raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
