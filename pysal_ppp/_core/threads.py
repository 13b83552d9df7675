"""How many threads BLAS uses during a fit.

NumPy and SciPy each bring a pool of BLAS threads, and on matrices of a few hundred
rows the pools spend ten times longer waiting on each other than computing. So fits
run on one thread, and lift that limit only around large dense algebra.

The limit belongs to the whole process, and threadpoolctl lets only the thread that
set it change it back. So when fits overlap, one of them owns the limit and restores
the user's as it ends; another takes it over at its next step.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

P = ParamSpec("P")
T = TypeVar("T")

#: From this many rows on, a dense product or factorisation gains from more threads.
_LARGE = 1500

_lock = threading.Lock()
_wanting: set[int] = set()
#: The thread that has set the limit, if any, with what undoes it.
_owner: dict[int, ExitStack] = {}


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
    me = threading.get_ident()
    with _lock:
        held = me in _wanting
        (_wanting.add if wanted else _wanting.discard)(me)
        if wanted and not _owner:
            _owner[me] = ExitStack()
            _owner[me].enter_context(_controller().limit(limits=1, user_api="blas"))
        elif not wanted and me in _owner:
            _owner.pop(me).close()
    return held


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
