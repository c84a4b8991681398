"""The ``syncbound`` command.

`parser` defines the flags, `flags` turns their text into a link and options, `commands` calls the
public functions, and `report` prints the results. This module turns every error into one line and
an exit status.
"""

import codecs
import contextlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

_BAD_INPUT = 2
_INTERRUPTED = 130  # Shells report SIGINT and SIGPIPE with these statuses.
_PIPE_CLOSED = 141


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].replace("±", "+/-")
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _say(kind: str, message: object) -> None:
    with contextlib.suppress(OSError):
        if sys.stderr is not None:
            print(f"syncbound: {kind}{' '.join(str(message).splitlines())}", file=sys.stderr)


def _flush() -> None:
    """Reports a failed write now, and keeps the interpreter from trying it again at exit."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _run(arguments: Sequence[str]) -> int:
    # These imports load NumPy, which is slow. They are here so that a Ctrl-C meanwhile is handled.
    from .._api.convergence import ConvergenceWarning
    from .parser import parse_arguments

    try:
        flags = parse_arguments(arguments)
    except SystemExit:  # After --help or --version.
        return 0
    from .commands import COMMANDS

    with warnings.catch_warnings():
        warnings.simplefilter("always", ConvergenceWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning: ", message)
        return COMMANDS[flags.command](flags)


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs a command, and returns its exit status."""
    codecs.register_error("syncbound", _spell_in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="syncbound")
    try:
        try:
            return _run(sys.argv[1:] if arguments is None else arguments)
        finally:
            _flush()
    except BrokenPipeError:
        return _PIPE_CLOSED
    except KeyboardInterrupt as interrupt:
        _say("", "; ".join(["interrupted", *getattr(interrupt, "__notes__", ())]))
        return _INTERRUPTED
    except OSError as error:
        file = "" if error.filename is None else f"{error.filename}: "
        _say("error: ", f"{file}{error.strerror or error}")
    except MemoryError:
        _say("error: ", "out of memory")
    except (ValueError, TypeError, RuntimeError, ImportError) as error:
        _say("error: ", "; ".join([str(error), *getattr(error, "__notes__", ())]))
    return _BAD_INPUT
