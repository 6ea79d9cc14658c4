"""Output folders, whose files change together or not at all."""

import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jaxarray.errors import InputError


def prepare_folder(folder: str | os.PathLike[str]) -> Path:
    """Make the folder and try it, so that hours of work cannot end with nowhere to write."""
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be used as the output folder ({reason})") from None
    return Path(folder)


@contextmanager
def staged(folder: str | os.PathLike[str], last: str) -> Iterator[Path]:
    """A scratch folder whose files replace those in `folder` once all are written, `last` last."""
    folder = prepare_folder(folder)
    try:
        with tempfile.TemporaryDirectory(prefix=".staging-", dir=folder) as scratch:
            yield Path(scratch)
            files = sorted(Path(scratch).iterdir(), key=lambda path: path.name == last)
            for blocked in (path for path in files if (folder / path.name).is_dir()):
                raise InputError(f"{folder / blocked.name}: is a folder; move it out of the way")
            with _uninterrupted():
                for path in files:
                    os.replace(path, folder / path.name)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror})") from None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {
        each: signal.signal(each, signal.SIG_IGN) for each in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for each, handler in previous.items():
            signal.signal(each, handler)
