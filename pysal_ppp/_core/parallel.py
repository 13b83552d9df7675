"""Long work spread by joblib, with a progress bar."""

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from tqdm import tqdm

from . import checks
from .errors import InputError, show
from .threads import one_thread

T = TypeVar("T")


def run(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    *,
    total: int,
    n_jobs: int | None,
    progress: bool,
    label: str,
) -> list[T]:
    """Return ``function(*task)`` for each task, in order.

    Tasks are drawn as they are needed. Each runs on one BLAS thread, so that its
    rounding does not depend on ``n_jobs``. A task should return its problems
    rather than warn: a worker's warnings do not reach the user.
    """
    _check(n_jobs)
    progress = checks.flag(progress, "progress")
    with one_thread():
        results = Parallel(n_jobs=n_jobs, return_as="generator")(
            delayed(_call)(function, task) for task in tasks
        )
        return list(tqdm(results, label, total) if progress else results)


def workers(n_jobs: int | None) -> int:
    """Return how many workers `run` would use, so that each can be given a task."""
    _check(n_jobs)
    return max(effective_n_jobs(n_jobs), 1)


def _check(n_jobs: int | None) -> None:
    whole = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
    if n_jobs is not None and (not whole or n_jobs == 0):
        raise InputError(
            "n_jobs must be a number of workers, -1 for all cores, or None, but is "
            f"{show(n_jobs)}."
        )


def _call(function: Callable[..., T], task: tuple[Any, ...]) -> T:
    with one_thread():
        return function(*task)
