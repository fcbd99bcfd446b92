"""Writing a file whole, or not at all."""

import os
import shutil
from pathlib import Path

from qcontrol.errors import Place, error


def write_whole(path: str, content: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.parent / f".qcontrol-{os.urandom(6).hex()}.tmp"
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(content)  # a pipe or a device cannot be replaced
            return
        try:
            with draft.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as failure:
        reason = (failure.strerror or str(failure)).lower()
        raise error(f"cannot write the file: {reason}", "", Place(path)) from None
