"""Writing files whole, all or none, and never over an input."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress

from qcontrol.errors import Place, error


def is_same_file(path: str, other: str | os.PathLike[str]) -> bool:
    """By any path or link. `other` may be "-", for a file on standard input."""
    with suppress(OSError, ValueError):
        known = os.fstat(0) if other == "-" else os.stat(other)
        return os.path.isfile(path) and os.path.samestat(os.stat(path), known)
    with suppress(ValueError):
        return os.path.realpath(path) == os.path.realpath(other)
    return False


def spare_inputs(path: str | None, inputs: Iterable[str | os.PathLike[str]]) -> None:
    if path is None or path == "-":
        return
    for source in inputs:
        if is_same_file(path, source):
            name = "standard input" if source == "-" else f"the input '{source}'"
            raise error(f"this output would replace {name}", "choose another file", Place(path))


def write_all(contents: Mapping[str, bytes]) -> None:
    """Each file whole, and all of them or none: no name is touched until every draft is written.
    What goes to a pipe or a device cannot be taken back, so it goes before any file is replaced."""
    if folders := [path for path in contents if os.path.isdir(path)]:
        raise error("cannot write the file: is a directory", "", Place(folders[0]))
    streams = [path for path in contents if _is_stream(path)]
    drafts = {path: _beside(path) for path in contents if path not in streams}
    try:
        for path, draft in drafts.items():
            with _reporting(path):
                _write_draft(draft, contents[path], like=path)
        for path in streams:
            with _reporting(path), open(path, "ab") as stream:
                stream.write(contents[path])
        _put_in_place(drafts)
    finally:
        _remove(drafts.values())


@contextmanager
def _reporting(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as failure:
        reason = (failure.strerror or str(failure)).lower()
        raise error(f"cannot write the file: {reason}", "", Place(path)) from None


def _beside(path: str) -> str:
    """A new name in the same folder, so that renaming is one step."""
    folder = os.path.dirname(os.path.realpath(path))
    return os.path.join(folder, f".qcontrol-{os.urandom(6).hex()}.tmp")


def _write_draft(draft: str, content: bytes, like: str) -> None:
    with open(draft, "xb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
    if os.path.exists(like):
        os.chmod(draft, os.stat(like).st_mode)


def _put_in_place(drafts: Mapping[str, str]) -> None:
    """A file may refuse to be replaced, as one does that is open in a spreadsheet. Those before it
    are then put back."""
    paths = list(drafts)
    kept = {path: _beside(path) for path in paths[:-1] if os.path.exists(path)}
    replaced = []
    try:
        for path in paths:
            with _reporting(path):
                if path in kept:
                    _keep_copy(path, kept[path])
                os.replace(drafts[path], os.path.realpath(path))
            replaced.append(path)
    except BaseException:
        if replaced != paths:  # Ctrl-C may come just after the last, of which no copy is kept
            _put_back(replaced, kept)
        raise
    finally:
        _remove(kept.values())


def _put_back(paths: Iterable[str], kept: Mapping[str, str]) -> None:
    for path in paths:
        if path in kept:
            os.replace(kept[path], os.path.realpath(path))
        else:
            _remove([os.path.realpath(path)])


def _keep_copy(path: str, copy: str) -> None:
    import shutil  # slow to import, and most commands write no file

    shutil.copy2(path, copy)


def _remove(paths: Iterable[str]) -> None:
    for path in paths:
        with suppress(OSError):
            os.unlink(path)


def _is_stream(path: str) -> bool:
    """A pipe, a device, or a name for a file that is already open, such as /dev/stdout."""
    if not os.path.isfile(path):
        return os.path.exists(path)
    while True:
        folder = os.path.realpath(os.path.dirname(os.path.abspath(path)))
        if folder == "/dev/fd" or (folder.startswith("/proc/") and folder.endswith("/fd")):
            return True
        if not os.path.islink(path):
            return False
        path = os.path.join(folder, os.readlink(path))
