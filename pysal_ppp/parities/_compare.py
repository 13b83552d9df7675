"""Several sets of parities side by side."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import pandas as pd

from .._core import checks
from .._core.errors import InputError, Notes, show
from .._core.labels import locate, match
from ._pairwise import PairRegression
from ._parities import Parities

_FIT = {"sigma": "sigma", "rss": "RSS", "logll": "log-likelihood", "r2": "r2"}


def compare(
    models: Mapping[str, Parities], *, base: Hashable | None = None, fit: bool = True
) -> pd.DataFrame:
    """Set estimates, standard errors and fit side by side.

    This is the layout of Tables 5.7 and 5.8 of the GCCD thesis.

    Parameters
    ----------
    models : dict
        Fitted parities for the same regions, by name.
    base : label, optional
        The base for them all; by default that of the first.
    fit : bool, default True
        Whether to add, below the regions, the rows ``sigma``, ``RSS``,
        ``log-likelihood`` and ``r2`` of `CCD` and `GCCD`.

    Returns
    -------
    DataFrame
        A row for each region, and the columns ``(name, "ppp")`` and, where the
        method has them, ``(name, "ppp_se")``. The fit rows fill the ``ppp``
        columns of the methods that have them, and are NaN elsewhere.

    Examples
    --------
    >>> import pysal_ppp as pp
    >>> icp = pp.datasets.load_icp1985()
    >>> tables = icp.prices, icp.expenditures
    >>> both = {"TT": pp.Tornqvist(*tables), "CCD": pp.CCD(*tables)}
    >>> pp.compare(both, base="USA").columns.tolist()
    [('TT', 'ppp'), ('CCD', 'ppp'), ('CCD', 'ppp_se')]
    """
    if not isinstance(models, Mapping) or not models:
        raise InputError("models must be a dict of fitted parities, as {name: model}.")
    for name, model in models.items():
        if not isinstance(model, Parities):
            raise InputError(
                f"models[{show(name)}] must be fitted parities, such as a CCD, but is "
                f"of type {type(model).__name__}."
            )
    fit = checks.flag(fit, "fit")
    first_name, first = next(iter(models.items()))
    index, parts, measures = first.ppp.index, {}, {}
    position = locate(index, first.base if base is None else base, "base")
    for name, model in models.items():
        sizes, names = (len(index), len(model.ppp)), (show(first_name), show(name))
        order = match(index, model.ppp.index, sizes, names, Notes())
        name = str(name) if isinstance(name, tuple) else name
        table = model.rebase(model.ppp.index[order[position]]).to_frame()
        parts[name] = table.filter(["ppp", "ppp_se"]).iloc[order].set_axis(index)
        if fit and isinstance(model, PairRegression):
            measures[name, "ppp"] = [getattr(model, key) for key in _FIT]
    table = pd.concat(parts, axis=1, names=["model", "result"])
    if not measures:
        return table
    below = pd.DataFrame(measures, list(_FIT.values())).reindex(columns=table.columns)
    return pd.concat([table.set_axis(index.to_flat_index()), below]).rename_axis(
        index.name
    )
