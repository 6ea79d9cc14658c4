"""Writing a file so that a reader, or a crash, finds either the old contents or the new."""

import contextlib
import os
import stat
from pathlib import Path

from jaxarray.errors import InputError


def write_atomic(path: str | os.PathLike[str], data: bytes | str) -> None:
    """Replace `path` with `data` (text as UTF-8), leaving nothing behind on failure."""
    payload = data.encode("utf-8", errors="replace") if isinstance(data, str) else data
    target = Path(os.path.realpath(path))  # write through a link, not over it
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: this is a folder or a device; give the path of a file")
        _replace(target, payload)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); check the folder and its free space"
        ) from error


def _replace(target: Path, payload: bytes) -> None:
    temporary = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:  # unlike mkstemp, this follows the umask
            file.write(payload)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):  # a new file, or a file system without modes
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)
