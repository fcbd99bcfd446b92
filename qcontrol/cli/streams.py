"""Results to standard output; errors, warnings and progress to standard error."""

import io
import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from typing import TextIO

from qcontrol.errors import QcontrolError, visible
from qcontrol.output.typesetting import LATEX, TERMINAL

_TICK = 0.5  # seconds; quicker work shows no progress at all
_ONE_LINE = json.JSONEncoder(allow_nan=False, check_circular=False)
_INDENTED = json.JSONEncoder(allow_nan=False, indent=2)

_terminal = threading.RLock()
_state = SimpleNamespace(status_width=0, is_writing=False, is_interrupted=False, owes_file=False)


def prepare_streams() -> None:
    """Make writing safe: to a closed stream, in a narrow encoding, and during a signal."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name) or io.StringIO()
        if isinstance(getattr(stream, "buffer", None), io.RawIOBase):
            # Without a buffer, as with python -u, a signal can cut a long line short.
            raw = io.FileIO(stream.fileno(), "w", closefd=False)
            stream = io.TextIOWrapper(io.BufferedWriter(raw), stream.encoding)
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
        setattr(sys, name, stream)


@contextmanager
def whole_lines() -> Iterator[None]:
    """Make Ctrl-C wait until the text that `emit` is writing is whole. A second one does not."""

    def interrupt(*_: object) -> None:
        if not _state.is_writing or _state.is_interrupted:
            raise KeyboardInterrupt
        _state.is_interrupted = True

    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    is_ours &= threading.current_thread() is threading.main_thread()
    if is_ours:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        _state.is_interrupted = False
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def owing_file(path: str | None) -> Iterator[None]:
    """Until this file is written, a closed pipe does not end the work."""
    _state.owes_file = path is not None
    try:
        yield
    finally:
        _state.owes_file = False


def discard(stream: TextIO) -> None:
    """Python flushes once more on exit, which must not fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def emit(text: str, is_data: bool = False) -> None:
    """Write at once, so that the next command in a pipe need not wait.

    Data is for another program, and is UTF-8 whatever the terminal's encoding.
    """
    _state.is_writing = True
    try:
        with _terminal:
            if _state.status_width and sys.stdout.isatty():
                _show_status("")
            if is_data and hasattr(sys.stdout, "buffer"):
                sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
            else:
                sys.stdout.write(text)
            sys.stdout.flush()
    except BrokenPipeError:
        if not _state.owes_file:
            raise
        discard(sys.stdout)
    finally:
        _state.is_writing = False
    if _state.is_interrupted:
        raise KeyboardInterrupt


def emit_page(text: str, form: str) -> None:
    if text:
        emit(text, is_data=form != TERMINAL)
        warn_of_letters(text, form)


def warn_of_letters(text: str, form: str) -> None:
    if form == LATEX:
        from qcontrol.output import sentences
        from qcontrol.output.typesetting.letters import beyond_pdftex

        if lacking := beyond_pdftex(text):
            warn([sentences.needs_unicode_engine(lacking)])


def json_text(data: Mapping[str, object], to_file: bool = False) -> str:
    """One line, or indented for a terminal. ASCII only, so it is safe in any encoding."""
    is_for_reading = not to_file and sys.stdout.isatty()
    return (_INDENTED if is_for_reading else _ONE_LINE).encode(data) + "\n"


def tell(lines: Iterable[str]) -> None:
    with _terminal:
        for line in lines:
            try:
                _show_status("")
                print(visible(line), file=sys.stderr, flush=True)
            except OSError:  # nobody reads the messages, but the result may still be wanted
                discard(sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    tell(f"warning: {warning}" for warning in warnings)


def report(failure: QcontrolError) -> None:
    from qcontrol.output.faults import error_lines

    tell(error_lines(failure))


@contextmanager
def progress(task: str) -> Iterator[Callable[[float, float], None]]:
    """Show on a terminal that work goes on. Yields a function that takes how much is done, and
    the total, or 0 if that is not known."""
    latest = [0.0, 0.0]
    _state.remark = ""
    finished = threading.Event()
    started = time.monotonic()

    def update(done: float, total: float) -> None:
        latest[:] = done, total

    def tick() -> None:
        while not finished.wait(_TICK):
            done, total = latest
            how_far = f" {done:,.0f} done" if done else ""
            if total:
                how_far = f" {min(done / total, 1):.0%}"
            with _terminal, suppress(OSError):
                _show_status(
                    f"{task}...{how_far}{_state.remark} ({time.monotonic() - started:.0f} s)"
                )

    ticker = threading.Thread(target=tick, daemon=True)
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        ticker.start()
    try:
        yield update
    finally:
        finished.set()
        if ticker.ident:
            ticker.join()
            _show_status("")


def remark(text: str) -> None:
    """Add this to the progress that is being shown."""
    _state.remark = f" {text}"


def _show_status(text: str) -> None:
    if text or _state.status_width:
        sys.stderr.write(f"\r{text:{_state.status_width}}\r")
        sys.stderr.flush()
        _state.status_width = len(text)
