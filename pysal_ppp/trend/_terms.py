"""What each region has of its own: a fixed effect, seasons, a loading on the trend."""

from dataclasses import dataclass

import numpy as np

from .._core.types import Floats


@dataclass(frozen=True, eq=False)
class RegionalTerms:
    """The lags, and the series on which each region has its own coefficients.

    Attributes
    ----------
    lags : tuple of int
        The lagged differences.
    levels : array, period x term
        The series that enter log prices: a constant, contrasts of the seasons,
        and last the trend.
    basis : array, fitted period x term
        An orthonormal basis of what those become in the error-correction equation.
        A constant and seasons stay what they are. The trend enters with each
        change and lag that the prices do, as in common correlated effects.
    """

    lags: tuple[int, ...]
    levels: Floats
    basis: Floats

    @property
    def first(self) -> int:
        """How many periods the lags use up."""
        return first_period(self.lags)

    @property
    def free(self) -> float:
        """The share of the shocks' variance that is left in the residuals."""
        return 1 - self.basis.shape[1] / len(self.basis)

    def remove(self, values: Floats) -> Floats:
        """Return (..., fitted period, column) values less their fit on the basis."""
        return values - self.basis @ (self.basis.T @ values)

    def design(self, levels: Floats) -> Floats:
        """Return each Z', as (..., period, K, region), from (..., period, region)."""
        z = lagged(levels, self.lags)
        return self.remove(z.reshape(*z.shape[:-2], -1)).reshape(z.shape)


def regional_terms(
    length: int,
    lags: tuple[int, ...],
    seasons: int | None = None,
    trend: Floats | None = None,
) -> RegionalTerms:
    """Return the terms of a panel of ``length`` periods; a trend brings loadings."""
    levels = level_terms(length, seasons, trend)
    columns = level_terms(length, seasons)[first_period(lags) :]
    if trend is not None:
        moves = lagged(levels[:, -1:], lags)[:, :, 0]
        columns = np.column_stack([columns, moves])
    return RegionalTerms(lags, levels, orthonormal(columns))


def level_terms(
    length: int, seasons: int | None = None, trend: Floats | None = None
) -> Floats:
    """Return a constant, each season less the last, and the trend less its mean."""
    columns = [np.ones((length, 1))]
    if seasons:
        dummies = np.arange(length)[:, None] % seasons == np.arange(seasons)
        columns.append(1.0 * dummies[:, :-1] - dummies[:, -1:])
    if trend is not None:
        columns.append((trend - trend.mean())[:, None])
    return np.column_stack(columns)


def first_period(lags: tuple[int, ...]) -> int:
    """Return how many periods the lags use up."""
    return max(lags, default=0) + 1


def lagged(levels: Floats, lags: tuple[int, ...]) -> Floats:
    """Stack the change, its lags and minus the last level: (..., period, K, region)."""
    first, end = first_period(lags), levels.shape[-2]
    change = np.diff(levels, axis=-2)
    columns = [change[..., first - 1 - lag : end - 1 - lag, :] for lag in (0, *lags)]
    return np.stack([*columns, -levels[..., first - 1 : -1, :]], axis=-2)


def orthonormal(columns: Floats) -> Floats:
    """Return a basis of some columns of about unit size, which may be dependent."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > 1e-9 * np.sqrt(len(columns))]
