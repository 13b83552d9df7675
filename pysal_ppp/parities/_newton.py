"""Newton's method within bounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._core.types import Bools, Floats

#: Returns the value at a point, and a function for its gradient and Hessian there.
Objective = Callable[[Floats], tuple[float, Callable[[], tuple[Floats, Floats]]]]


@dataclass(frozen=True)
class Minimum:
    """Where the search stopped, and how it got there."""

    path: Floats
    value: float
    hessian: Floats
    on_bound: Bools
    converged: bool


def minimise(
    objective: Objective,
    start: Floats,
    bounds: tuple[Floats, Floats],
    longest: Floats,
    max_iter: int,
    epsilon: float,
) -> Minimum:
    """Take Newton steps until none would move a parameter by ``epsilon``.

    The search also ends when several in a row gain no more than rounding.
    ``longest`` limits each parameter's step. SciPy's bounded methods use no Hessian,
    or many evaluations; here each costs M cubed, and the Hessian little more.
    """
    low, high = bounds
    path = [np.clip(start, low, high)]
    value, derivatives = objective(path[0])
    flat = 0
    while True:
        x = path[-1]
        gradient, hessian = derivatives()
        step = _step(x, gradient, hessian, low, high)
        noise = 1e-11 * (1 + abs(value))
        flat = flat + 1 if -gradient @ step < noise else 0
        converged = bool(np.abs(step).max() < epsilon) or flat > 3
        if converged or len(path) >= max_iter:
            break
        step /= max(1, np.abs(step / longest).max())
        for _ in range(30):
            trial = np.clip(x + step, low, high)
            trial_value, trial_derivatives = objective(trial)
            if trial_value <= value + 1e-4 * (gradient @ (trial - x)) + noise:
                break
            step /= 2
        else:
            break
        path.append(trial)
        value, derivatives = trial_value, trial_derivatives
    return Minimum(np.array(path), value, hessian, (x == low) | (x == high), converged)


def positive_inverse(matrix: Floats) -> Floats:
    """Return the inverse, with the eigenvalues first made positive."""
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(matrix)), 1e-12))
    values, vectors = np.linalg.eigh(matrix * np.outer(scale, scale))
    vectors *= scale[:, None]
    return vectors / np.maximum(np.abs(values), 1e-10) @ vectors.T


def _step(
    x: Floats, gradient: Floats, hessian: Floats, low: Floats, high: Floats
) -> Floats:
    """Return the Newton step, holding whatever it would push through its bound."""
    step, free = -gradient, np.ones(len(x), dtype=bool)
    for first in (True, *[False] * len(x)):
        blocked = free & (((x == low) & (step < 0)) | ((x == high) & (step > 0)))
        if not (first or blocked.any()):
            break
        free &= ~blocked
        step = np.zeros(len(x))
        step[free] = -positive_inverse(hessian[np.ix_(free, free)]) @ gradient[free]
    return step
