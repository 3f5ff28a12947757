"""The `symload` command."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from symload.cli.arguments import read_arguments
from symload.errors import SymloadError, SymloadWarning

BAD_INPUT, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = read_arguments(sys.argv[1:] if argv is None else argv)
        from symload.cli.commands import COMMANDS  # After the help, which should not wait for SymPy.

        with warnings.catch_warnings():
            warnings.simplefilter("default", SymloadWarning)
            warnings.showwarning = _show_warning
            code = COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except SymloadError as error:
        return _stop(f"error: {error}", BAD_INPUT)
    except (MemoryError, RecursionError):
        return _stop("error: the model is too large to work on", BAD_INPUT)
    except KeyboardInterrupt:
        return _stop("interrupted", INTERRUPTED)
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return code


def _stop(message: str, code: int) -> int:
    print("symload:", *message.splitlines(), file=sys.stderr)
    return code


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"symload: warning: {message}", file=sys.stderr)
