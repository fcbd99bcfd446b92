"""What kind of file this is, by its content. Those that are not read get a way to convert them."""

import io
import re
import zipfile
import zlib
from contextlib import suppress
from typing import NamedTuple

from qcontrol.caller import either
from qcontrol.errors import Place, QcontrolError, error

_ZIP = b"PK\x03\x04"
_HEAD = 4096  # bytes or characters that say what a file is
_STRICT_NAMESPACE = b"purl.oclc.org/ooxml"

_SAVE_AS = "open it in a spreadsheet, and save it as .xlsx or CSV"
_UNPACK = "unpack it first; only .gz is read as it is"
_EXPORT = "export the table as CSV"


class _Format(NamedTuple):
    name: str
    start: str  # a pattern
    remedy: str
    end: str = ""  # the characters in which it may end, where a table's title could start so too


# Bytes are matched as Latin-1.
_BINARY = [
    _Format("an old .xls or a protected workbook", "\xd0\xcf\x11\xe0", "save it as .xlsx or CSV"),
    _Format("a bzip2 file", r"BZh\d1AY&SY", _UNPACK),
    _Format("an xz file", "\xfd7zXZ\0", _UNPACK),
    _Format("a Zstandard file", "\\(\xb5/\xfd", _UNPACK),
    _Format("a 7-Zip archive", "7z\xbc\xaf", _UNPACK),
    _Format("a RAR archive", "Rar!\x1a", _UNPACK),
    _Format("a tar archive", "(?s).{257}ustar(\0|  \0)", _UNPACK),
    _Format("packed twice", "\x1f\x8b", _UNPACK),
    _Format("a Parquet file", "PAR1\x15", _EXPORT),
    _Format("an Arrow file", "ARROW1\0", _EXPORT),
    _Format("an SQLite database", "SQLite format 3\0", _EXPORT),
    _Format("a PDF", r"%PDF-\d", _EXPORT),
    _Format("not a text file", "(?s).{0,500}\0\0\0\0", "save the table as CSV or .xlsx"),
]
_TEXT = [
    _Format("an OpenDocument file", r"(?s)<.*<office:document", _SAVE_AS, ">"),
    _Format("an XML Spreadsheet 2003", r"(?s)<.*Workbook[^>]*office:spreadsheet", _SAVE_AS, ">"),
    _Format("HTML", r"(?is)(<.*)?<(!doctype html|html|table|body)\b", _SAVE_AS, ">"),
    _Format("HTML in a web archive", r"(?is)(From:.*)?MIME-Version:", _SAVE_AS, "->"),
    _Format("XML", r"<[?!\w]", _EXPORT, ">"),
]
_JSON = re.compile(r'\{\s*["}]|\[\s*[\[{]')


def is_workbook(data: bytes, name: str) -> bool:
    """Raises if it is neither that nor text."""
    if data.startswith(_ZIP):
        if other := _other_archive(data):
            raise _refusal(*other, name)
        return True
    head = data[:_HEAD].decode("latin-1")
    for each in _BINARY:
        if re.match(each.start, head):
            raise _refusal(each.name, each.remedy, name)
    return False


def require_delimited(text: str, name: str) -> None:
    head = text[:_HEAD].lstrip()
    last = text[-_HEAD:].rstrip()[-1:]
    if _JSON.match(head) and last in "]}":
        frame = "pandas.read_json(...)"
        remedy = either(f"convert it to CSV, as with {frame}.to_csv(...)", f"read it with {frame}")
        raise _refusal("JSON", remedy, name)
    for each in _TEXT:
        if last and last in each.end and re.match(each.start, head):
            raise _refusal(each.name, each.remedy, name)


def _other_archive(data: bytes) -> tuple[str, str] | None:
    """Its name and the remedy. A damaged one is left to the reader of workbooks."""
    with suppress(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = archive.namelist()
        if "content.xml" in parts:
            return "an OpenDocument file", _SAVE_AS
        if any(part.endswith(".iwa") for part in parts):
            return "a Numbers file", "export it from Numbers as .xlsx or CSV"
        if "xl/workbook.bin" in parts:
            return "a binary .xlsb workbook", _SAVE_AS
        if "word/document.xml" in parts:
            return "a Word document", "copy the table to a spreadsheet, and save that"
        if "[Content_Types].xml" not in parts:
            return "a zip archive", _UNPACK
        if "xl/workbook.xml" in parts:
            with archive.open("xl/workbook.xml") as part:
                if _STRICT_NAMESPACE in part.read(_HEAD):
                    return "a Strict Open XML workbook", "save it as an ordinary .xlsx, or as CSV"
    return None


def _refusal(kind: str, remedy: str, name: str) -> QcontrolError:
    return error(f"this is {kind}", remedy, Place(name, 1, 1))
