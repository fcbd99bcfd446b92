"""Bytes to text: opening a file, unpacking it, and working out its encoding."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, TextIO

from qcontrol.errors import Place, error
from qcontrol.model.limits import MAX_FILE_SIZE

Source = str | os.PathLike[str]
STDIN = "<stdin>"

_GZIP = b"\x1f\x8b"
_UNDECODED = re.compile("[\udc80-\udcff]")
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac-roman"),
    *("cp932", "gbk", "cp949", "cp950", "latin-1"),
]


def source_name(source: Source) -> str:
    return STDIN if source == "-" else os.fspath(source)


@contextmanager
def open_bytes(source: Source, asked_at: Place | None = None) -> Iterator[io.BufferedReader]:
    """Open a path, or standard input for "-". `asked_at` is where another file names this one."""
    name = source_name(source)
    try:
        stdin: Any = sys.stdin.buffer if source == "-" and sys.stdin else io.BytesIO()
        with nullcontext(stdin) if source == "-" else open(_usable(name), "rb") as stream:
            yield stream if hasattr(stream, "peek") else io.BufferedReader(stream)
    except OSError as failure:
        reason = (failure.strerror or str(failure)).lower()
        hint = "a relative path starts at the problem file's folder" if asked_at else ""
        raise error(
            f"cannot read '{name}': {reason}", hint, asked_at or Place(name, 1, 1)
        ) from None


def read_all(stream: io.BufferedIOBase, name: str, what: str = "the file") -> bytes:
    """In pieces, since asking for the limit at once would reserve that much memory."""
    data = io.BytesIO()
    while piece := stream.read(1 << 22):
        data.write(piece)
        if data.tell() > MAX_FILE_SIZE:
            message = f"{what} is too large; the limit is {MAX_FILE_SIZE // 10**6:,} MB"
            raise error(message, "", Place(name, 1, 1))
    return data.getvalue()


def unpacked(stream: io.BufferedReader, name: str) -> io.BufferedReader:
    """What a .gz holds, within the limit of any file; or else the same stream."""
    if not stream.peek(2).startswith(_GZIP):
        return stream
    import gzip
    import zlib

    try:
        with gzip.GzipFile(fileobj=stream) as packed:
            data = read_all(packed, name, "what the file unpacks to")
    except (gzip.BadGzipFile, EOFError, zlib.error) as failure:
        hint = "it is damaged or cut short; copy or pack it again"
        raise error(f"cannot unpack the file: {failure}", hint, Place(name, 1, 1)) from None
    return io.BufferedReader(io.BytesIO(data))


def _usable(path: str) -> str:
    if "\0" in path or (not path.isprintable() and not os.path.exists(path)):
        raise FileNotFoundError("No such file")
    return path


@contextmanager
def as_text(stream: io.BufferedReader, name: str) -> Iterator[TextIO]:
    """Decode as it arrives, with any line ending. Pass what is read through `mended`."""
    head = stream.peek(4)[:400]
    encoding = next((encoding for mark, encoding in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 4 * head.count(0) > len(head):  # UTF-16 without its mark
        encoding = "utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"
    text = io.TextIOWrapper(stream, encoding, errors="surrogateescape")
    try:
        yield text
    except UnicodeError:
        hint = "save it again as UTF-8"
        raise error(f"the file is not valid {encoding.upper()}", hint, Place(name, 1, 1)) from None
    finally:
        if not stream.closed:
            text.detach()


def mended(text: str, name: str, expected: Sequence[str] = ()) -> tuple[str, list[str]]:
    """Text that was not UTF-8, read in a legacy code page; and a warning if that was a guess.

    The code page in which the most `expected` words appear wins.
    """
    if text.isascii() or not _UNDECODED.search(text):
        return text, []
    data = text.encode(errors="surrogateescape")
    words = [word for word in expected if not word.isascii()]
    found = -1
    decoded = ""
    chosen = ""
    for page in _CODE_PAGES:
        try:
            candidate = data.decode(page)
        except UnicodeDecodeError:
            continue
        if (count := sum(word in candidate for word in words)) > found:
            found = count
            decoded = candidate
            chosen = page
        if found == len(words):
            break
    if found:
        return decoded, []
    from qcontrol.reading import sentences

    return decoded, [sentences.code_page_guessed(chosen, Place(name))]
