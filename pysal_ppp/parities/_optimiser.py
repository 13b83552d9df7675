"""The one search behind GCCD and SpatialCPD: Newton-like steps within bounds.

SciPy's bounded methods use no Hessian, or many evaluations; here each evaluation
costs M cubed, and its curvature little more. An objective that has its exact Hessian
gets Newton's steps. One that has only an approximation asks for a ``memory`` of past
steps, by which L-BFGS corrects it.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from .._core.types import Bools, Floats


class Slope(Protocol):
    """An objective's derivatives at one point."""

    @property
    def gradient(self) -> Floats:
        """The gradient, shaped like the parameters."""

    def solve(self, x: Floats, free: Bools) -> Floats:
        """Return x times the inverse curvature of the free parameters; 0 elsewhere."""


S = TypeVar("S", bound=Slope)
S_co = TypeVar("S_co", bound=Slope, covariant=True)


class Objective(Protocol[S_co]):
    """A function to minimise between the bounds ``low`` and ``high``."""

    low: Floats
    high: Floats
    memory: int

    def __call__(self, x: Floats, /) -> tuple[float, Callable[[], S_co]]:
        """Return the value, and a function that gives the derivatives."""

    def shorten(self, x: Floats, step: Floats, fraction: float, /) -> Floats:
        """Return a fraction of a step, kept to a length that can be trusted."""


@dataclass(frozen=True)
class Minimum(Generic[S]):
    """Where the search stopped, and how it got there."""

    path: Floats
    value: float
    slope: S
    on_bound: Bools
    converged: bool


def minimise(
    objective: Objective[S], start: Floats, max_iter: int, epsilon: float
) -> Minimum[S]:
    """Take steps until none would move a parameter by ``epsilon``.

    The search also ends when several in a row gain no more than rounding.
    """
    path = [np.clip(start, objective.low, objective.high)]
    value, derivatives = objective(path[0])
    slope, flat = derivatives(), 0
    history: deque[tuple[Floats, Floats]] = deque(maxlen=objective.memory)
    while True:
        x, gradient = path[-1], slope.gradient
        at_low, at_high = x == objective.low, x == objective.high
        step = _step(slope, history, at_low, at_high)
        noise = 1e-11 * (x.size + abs(value))
        flat = flat + 1 if -np.vdot(gradient, step) < noise else 0
        converged = bool(np.abs(step).max() < epsilon) or flat > 3
        if converged or len(path) >= max_iter:
            break
        for fraction in 0.5 ** np.arange(40):
            trial = x + objective.shorten(x, step, fraction)
            trial = np.clip(trial, objective.low, objective.high)
            gain = np.vdot(gradient, trial - x)
            if gain >= 0:
                continue
            trial_value, derivatives = objective(trial)
            if trial_value <= value + 1e-4 * gain + noise:
                value, slope = trial_value, derivatives()
                path.append(trial)
                history.append((trial - x, slope.gradient - gradient))
                break
        else:
            if not history:
                break
            history.clear()
    return Minimum(np.array(path), value, slope, at_low | at_high, converged)


def _step(
    slope: Slope,
    history: Sequence[tuple[Floats, Floats]],
    at_low: Bools,
    at_high: Bools,
) -> Floats:
    """Return the step, holding whatever it would push through its bound."""

    def outward(step: Floats) -> Bools:
        return (at_low & (step < 0)) | (at_high & (step > 0))

    free = ~outward(-slope.gradient)
    while (blocked := outward(step := _direction(slope, history, free)) & free).any():
        free = free & ~blocked
    return step


def _direction(
    slope: Slope, history: Sequence[tuple[Floats, Floats]], free: Bools
) -> Floats:
    """Return the L-BFGS step, from past steps and the changes of gradient they made."""
    cut = [(s * free, y * free) for s, y in history]
    pairs = [(s, y, np.vdot(s, y)) for s, y in cut if np.vdot(s, y) > 0]
    step, shares = -slope.gradient * free, []
    for s, y, product in reversed(pairs):
        shares.append(np.vdot(s, step) / product)
        step = step - shares[-1] * y
    step = slope.solve(step, free)
    for (s, y, product), share in zip(pairs, reversed(shares), strict=True):
        step = step + (share - np.vdot(y, step) / product) * s
    return step
