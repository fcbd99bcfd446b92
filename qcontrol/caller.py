"""An option as the caller at hand would write it: `--date-order dmy`, in Python
`date_order='dmy'`, and in a records file `date_order: dmy`."""

import json
import re
import shlex
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_is_command_line = ContextVar("is_command_line", default=False)
_is_records_file = ContextVar("is_records_file", default=False)


@contextmanager
def _while_set(flag: ContextVar[bool]) -> Iterator[None]:
    token = flag.set(True)
    try:
        yield
    finally:
        flag.reset(token)


def on_command_line() -> AbstractContextManager[None]:
    return _while_set(_is_command_line)


def in_records_file() -> AbstractContextManager[None]:
    return _while_set(_is_records_file)


def either(command_line: str, python: str) -> str:
    """For advice that differs by more than its spelling."""
    return command_line if _is_command_line.get() else python


def option(name: str, value: object = None, quoted: bool = False) -> str:
    """`name` is the Python argument. A value of True is a flag; `quoted` is for a shell."""
    if _is_records_file.get():
        if value is None:
            return f"'{name}:'"
        is_plain = isinstance(value, str) and re.fullmatch(r"-?\w[\w.,-]*", value)
        return f"'{name}: {value if is_plain else json.dumps(value, ensure_ascii=False)}'"
    flag = "--" + name.replace("_", "-")
    if value is None:
        return either(flag, f"{name}=")
    if value is True:
        return either(flag, f"{name}=True")
    return either(f"{flag} {shlex.quote(str(value)) if quoted else value}", f"{name}={value!r}")
