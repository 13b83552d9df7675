"""Opening pickles of format 1, from release 0.1.0.

They name each class by its private module, and some results held their parts under
other names.
"""

import sys
from types import ModuleType, SimpleNamespace

import numpy as np
import pandas as pd

from ._core.checks import DEFAULT_SEED
from ._core.stored import CLASSES, State, upgrades
from .kriging._calendar import Calendar, lags
from .kriging._compiled import Compiled
from .kriging._formulas import Recipe
from .kriging._quote_table import QuoteTable
from .parities._filtered import FilteredFit
from .parities._jackknife import JackknifeErrors
from .parities._parities import ParityEstimates
from .parities._uncertainty import DenseErrors, Freedom, ParityErrors
from .trend._diagnostics import diagnose
from .trend._terms import regional_terms
from .trend._year import cycles_to_check

#: Where the classes that format 1 pickles were.
_PLACES = {
    "_core.errors": "Notes",
    "_core.periods": "Timeline",
    "_core.points": "Points",
    "autocorrelation._demand": "DemandMoran",
    "autocorrelation._local": "LocalMoran",
    "autocorrelation._table": "MoranTable",
    "datasets._cities": "SimulatedTrend USCityCPI",
    "datasets._growth": "SimulatedRegimes",
    "datasets._icp": "ICP1985",
    "datasets._prices": "SimulatedPrices",
    "datasets._quotes": "SimulatedQuotes",
    "kriging._basket": "Basket",
    "kriging._block": "Block",
    "kriging._calendar": "Calendar",
    "kriging._covariance": "Covariance _GSTools",
    "kriging._index": "KrigedIndex",
    "kriging._links": "Method",
    "kriging._mean": "KrigedMean",
    "kriging._panel": "Panel",
    "kriging._variogram": "Variogram",
    "local._global": "BayesLag BayesOLS",
    "local._local": "BSALE SALE",
    "local._prior": "Prior",
    "local._select": "WindowSelection",
    "parities._basket": "Basket",
    "parities._ccd": "CCD",
    "parities._cpd": "CPD",
    "parities._gccd": "GCCD",
    "parities._geary_khamis": "GearyKhamis",
    "parities._geks": "GEKS Tornqvist",
    "parities._spatial_cpd": "SpatialCPD",
    "trend._model": "CommonTrendGMM",
    "trend._unit_root": "PanelUnitRoot",
    "weights._pairs": "PairWeights",
}


class _Relic(SimpleNamespace):
    """The attributes of a record that is gone, for its owner's upgrade to read."""


def install() -> None:
    """Make each old name lead to the class that has it now, or else to a relic."""
    for place, names in _PLACES.items():
        path = f"pysal_ppp.{place}"
        module = sys.modules.setdefault(path, ModuleType(path))
        for name in names.split():
            kind = CLASSES.get(name, _Relic)
            moved = kind.__module__.split(".")[1] == place.split(".")[0]
            vars(module).setdefault(name, kind if moved else _Relic)


@upgrades("Parities")
def _parities(state: State) -> None:
    basket, log_ppp = state["_basket"], state.pop("_log_ppp")
    links = state.pop("_links", None)
    more = {"direct": None if "formula" in state else links}
    if "ppp_se" in state:
        more["errors"] = _errors(state, log_ppp)
    if "rho" in state:
        covariance = more["parameter_covariance"] = state.pop("_rho_vm")
        rows = state["output"].tail(len(covariance)).to_numpy()
        more["parameters"] = pd.Series(rows[:, 1], rows[:, 0], dtype=float)
    if "rho_path" in state:
        influence, rho = None, state["rho"]
        if state["reml_logll"] is not None:
            tables = basket.log_prices, basket.shares, state["_w"].toarray()
            influence = FilteredFit(*tables, rho.to_numpy()).influence()
        state["influence"] = pd.Series(influence, rho.index, float, name="influence")
    if "imputed" in state:
        state["_commodity_effects"] = basket.widen(state.pop("_levels"))
    for name in "international_prices", "volumes", "_n_fit_notes", "_moran_notes":
        state.pop(name, None)
    state["_estimates"] = ParityEstimates.of(basket, log_ppp, **more)


def _errors(state: State, log_ppp: np.ndarray) -> ParityErrors:
    basket = state["_basket"]
    if "_replicates" in state:
        moves = (state.pop("_replicates") - log_ppp) * (not state["_exact"])
        priced = basket.observed[:, basket.shares.any(axis=0)].sum(axis=1)
        return JackknifeErrors(moves, state.pop("_groups"), priced)
    freedom = Freedom(state["_df"][0])
    if state.get("robust"):
        sizes = np.sum(basket.shares**2, axis=1)
        freedom = Freedom(state["_pooled_df"], state["_region_df"], sizes)
    return DenseErrors(state.pop("_cov"), freedom=freedom)


@upgrades("CommonTrendGMM")
def _common_trend(state: State) -> None:
    centred, trend = state["_centred"], state["trend"]
    filtered = centred - state["rho"] * centred @ state["_w"].T
    checks = diagnose(
        (filtered - filtered.mean(axis=1, keepdims=True))[None],
        state["betas"][:-1, 0],
        regional_terms(len(trend), state["lags"]),
        trend.to_numpy(),
        cycles_to_check(state["_time"]),
        np.random.SeedSequence(DEFAULT_SEED, spawn_key=(1,)),
    )[0]
    if state["j_df"]:
        checks.loc["J"] = state["j_stat"], state["j_pvalue"]
    state.update(seasons=None, seasonal_effects=None, loadings=None, diagnostics=checks)
    state.update(missing_information=0.0, filled=np.exp(state["deviations"] + trend))
    state.update(_places=np.arange(len(trend)), _seasonal=0.0, _loaded=0.0)


@upgrades("PanelUnitRoot")
def _unit_root(state: State) -> None:
    state["output"] = state["output"].assign(periods=state["t"])


@upgrades("KrigedIndex")
def _kriged_index(state: State) -> None:
    old, days = vars(state.pop("_panel")), state.pop("_calendar")
    kept = {k: v for k, v in old.items() if k in QuoteTable.__dataclass_fields__}
    quotes = QuoteTable(**kept, numbers=old["_numbers"])
    earlier = lags(quotes.times, quotes.ordered)
    state["_compiled"] = Compiled(
        quotes,
        Calendar(np.array([days.base]), days.links, days.chain, *earlier),
        Recipe(**vars(state.pop("_method"))),
        state.pop("_blocks"),
        state.pop("_table").assign(factor=1.0, annual_factor=1.0),
        state.pop("_weights"),
        [block.reshape(len(block), -1) for block in state.pop("_influence")],
    )
    state.update(impute=False, group=None)
