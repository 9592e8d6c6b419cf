"""Write a file whole or not at all."""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# Windows refuses to replace a file while a reader or a virus scanner has it open.
PAUSES = (0, 0.05, 0.2, 0.75, 2.0)  # seconds before each try


@contextmanager
def replacing(path: Path, draft: Path) -> Iterator[BinaryIO]:
    """Write to `draft`, on the same disk, and move it to `path` once it is safely stored."""
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        for pause in PAUSES:
            time.sleep(pause)
            with suppress(PermissionError):
                os.replace(draft, path)
                return
        raise OSError(errno.EACCES, "no access. If a program has it open, close it and try again")
    except OSError as error:
        message = f"could not write {path}: {error.strerror}. What was saved before is unharmed"
        raise OSError(error.errno, message) from error
    finally:
        draft.unlink(missing_ok=True)
