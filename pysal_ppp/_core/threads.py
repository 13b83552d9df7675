"""How many threads BLAS uses during a fit.

NumPy and SciPy each bring a pool of BLAS threads, and on matrices of a few hundred
rows the pools spend ten times longer waiting on each other than computing. So fits
run on one thread, and lift that limit only around large dense algebra.

The limit belongs to the whole process, so fits in several threads share it: the
first to start sets it, and the last to end restores the user's.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

P = ParamSpec("P")
T = TypeVar("T")

#: From this many rows on, a dense product or factorisation gains from more threads.
_LARGE = 1500

_lock = threading.Lock()
_holders: set[int] = set()
_limiter: Any = None


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread."""
    held = _hold(True)
    try:
        yield
    finally:
        _hold(held)


@contextmanager
def threads_for(rows: int) -> Iterator[None]:
    """Give dense algebra on so many rows the user's threads, if it gains by them."""
    held = _hold(rows < _LARGE)
    try:
        yield
    finally:
        _hold(held)


def single_threaded(function: Callable[P, T]) -> Callable[P, T]:
    """Run a function under `one_thread`."""

    @wraps(function)
    def limited(*args: P.args, **kwargs: P.kwargs) -> T:
        with one_thread():
            return function(*args, **kwargs)

    return limited


def _hold(wanted: bool) -> bool:
    """Record whether this thread wants the limit, and return whether it did."""
    global _limiter
    me = threading.get_ident()
    with _lock:
        held = me in _holders
        (_holders.add if wanted else _holders.discard)(me)
        if _holders and _limiter is None:
            _limiter = _controller().limit(limits=1, user_api="blas")
        elif not _holders and _limiter is not None:
            _limiter.restore_original_limits()
            _limiter = None
    return held


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
