"""Covariance models: ours, and those of GSTools."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._core import checks
from .._core.errors import InputError, Notes, name_some
from .._core.points import EARTH_RADIUS_KM, Points
from .._core.stored import Stored
from .._core.types import Floats

MODELS = ("exponential", "spherical", "gaussian", "matern")
#: The Matérn smoothness at which fits are made, unless another is asked for.
FITTED_SMOOTHNESS = 1.5
#: Beyond this the Bessel function overflows, and the model is all but Gaussian.
_SMOOTHEST = 30


class Model(Protocol):
    """What kriging needs of a covariance."""

    @property
    def nugget(self) -> float:
        """The variance that belongs to one quote alone."""

    def __call__(self, distance: Floats, /) -> Floats:
        """Return the covariance of two different quotes."""


def correlation(model: str, h: Floats, smoothness: float) -> Floats:
    """Return a model's correlation at distances given in ranges."""
    if model == "exponential":
        return np.exp(-h)
    if model == "gaussian":
        return np.exp(-h * h)
    if model == "spherical":
        h = np.minimum(h, 1)
        return 1 - h * (1.5 - 0.5 * h * h)
    if smoothness == 1.5:
        return (1 + h) * np.exp(-h)
    h = np.minimum(h, 1e3)
    scale = 2 ** (1 - smoothness) / special.gamma(smoothness)
    with np.errstate(invalid="ignore", over="ignore"):
        value = scale * h**smoothness * special.kv(smoothness, h)
    return np.where(np.isfinite(value), value, 1.0)


def check_smoothness(value: Any) -> float:
    """Return a Matérn smoothness that can be evaluated."""
    return checks.number(value, "smoothness", above=0, below=_SMOOTHEST)


@dataclass(frozen=True)
class Covariance(Stored):
    """An isotropic covariance model, in the conventions of R's gstat.

    Two quotes a distance d apart have covariance ``sill * r(d / range)``, and one
    quote has variance ``sill + nugget``. The nugget belongs to the quote, so two
    outlets at one address share the sill only.

    Parameters
    ----------
    model : {"exponential", "spherical", "gaussian", "matern"}
        r(h) is exp(-h); 1 - 1.5 h + 0.5 h³ up to h = 1; exp(-h²); or
        2^(1-k) h^k K_k(h) / Γ(k), where k is the smoothness.
    sill : float
        The partial sill. Zero gives a pure nugget.
    range : float
        In the units of the coordinates: kilometres for longitude and latitude.
    nugget : float
        The variance that outlets do not share.
    smoothness : float
        The Matérn model's k, which gstat calls ``kappa``.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> model = pp.Covariance("exponential", sill=2, range=10, nugget=1)
    >>> model([0, 10]).round(3)
    array([2.   , 0.736])
    >>> model.semivariance([0, 10]).round(3)
    array([1.   , 2.264])
    """

    model: str
    sill: float
    range: float
    nugget: float = 0
    _: KW_ONLY
    smoothness: float = 0.5

    def __post_init__(self) -> None:
        checks.choice(self.model, "model", MODELS)
        checked = {
            "sill": checks.number(self.sill, "sill", at_least=0),
            "range": checks.number(self.range, "range", above=0),
            "nugget": checks.number(self.nugget, "nugget", at_least=0),
            "smoothness": check_smoothness(self.smoothness),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __call__(self, distance: ArrayLike) -> Floats:
        """Return the covariance of two different quotes at each distance."""
        h = np.abs(np.asarray(distance, dtype=float)) / self.range
        return self.sill * correlation(self.model, h, self.smoothness)

    def semivariance(self, distance: ArrayLike) -> Floats:
        """Return half the variance of the difference of two different quotes."""
        return self.sill + self.nugget - self(distance)

    def __repr__(self) -> str:
        shape = f", smoothness={self.smoothness:g}" if self.model == "matern" else ""
        return (
            f"Covariance({self.model!r}, sill={self.sill:.4g}, "
            f"range={self.range:.4g}, nugget={self.nugget:.4g}{shape})"
        )


@dataclass(frozen=True)
class _GSTools(Stored):
    """A GSTools model, read through its public attributes."""

    source: Any

    @property
    def nugget(self) -> float:
        return float(self.source.nugget)

    def __call__(self, distance: Floats) -> Floats:
        flat = np.ravel(distance)
        if self.source.latlon:
            angle = flat / EARTH_RADIUS_KM
            flat = 2 * self.source.geo_scale * np.sin(angle / 2)
        return np.reshape(self.source.covariance(flat), np.shape(distance))

    def __repr__(self) -> str:
        return f"GSTools {self.source!r}"


def as_model(covariance: Any, points: Points, notes: Notes) -> Model | str:
    """Return the covariance to use, or the name of the model to fit."""
    if covariance is None:
        return MODELS[0]
    if isinstance(covariance, str):
        return checks.choice(covariance, "covariance", MODELS)
    if isinstance(covariance, Covariance):
        return covariance
    needed = ("covariance", "nugget", "latlon", "is_isotropic")
    if isinstance(covariance, type) or not all(hasattr(covariance, a) for a in needed):
        raise InputError(
            "covariance must be a Covariance, a GSTools model, or the name of a model "
            f"to fit ({name_some(MODELS)}), but is a {type(covariance).__name__}."
        )
    if not covariance.is_isotropic or getattr(covariance, "temporal", False):
        raise InputError(
            "covariance is an anisotropic or space-time GSTools model, but only "
            "distance is used here. Fit an isotropic model in space."
        )
    if covariance.latlon and not points.geographic:
        raise InputError(
            "covariance is a GSTools model with latlon=True, but the coordinates are "
            "planar. Give them in longitude and latitude, or fit a planar model."
        )
    if points.geographic and not covariance.latlon:
        notes.warn(
            "covariance is a planar GSTools model and the coordinates are longitude "
            "and latitude, so its length scale is read as kilometres. Fit it with "
            "latlon=True to be sure."
        )
    return _GSTools(covariance)
