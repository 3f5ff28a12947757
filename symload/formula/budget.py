"""A bound on SymPy's open-ended calls.

The bound counts function calls and not seconds: a verdict then does not depend on the speed of the
machine, and no signal is needed, so it works in any thread.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from inspect import CO_GENERATOR
from types import FrameType
from typing import TypeVar

from symload.errors import SymloadError

Result = TypeVar("Result")

# About a second of SymPy.
DEFAULT_CALLS = 1_500_000


class _Exhausted(BaseException):
    """Not an Exception, or SymPy would catch it and carry on."""


def attempt(work: Callable[[], Result], calls: int = DEFAULT_CALLS) -> Result | None:
    """The result of `work`, or None if it uses more than `calls` calls or SymPy gives up."""
    outer = sys.gettrace()
    left = calls

    def count(frame: FrameType, event: str, argument: object) -> None:
        nonlocal left
        left -= 1
        # Python swallows an exception from a generator that is being closed, and stops counting.
        if left < 0 and not frame.f_code.co_flags & CO_GENERATOR and "sympy" in frame.f_code.co_filename:
            raise _Exhausted

    sys.settrace(count)
    try:
        return work()
    except (SymloadError, TimeoutError):
        raise
    except (_Exhausted, Exception):  # SymPy signals "cannot" with a dozen unrelated types.
        return None
    finally:
        sys.settrace(outer)
