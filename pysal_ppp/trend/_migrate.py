"""Upgrades of common trends that were pickled in format 1, when none had gaps."""

import numpy as np

from .._core.checks import DEFAULT_SEED
from .._core.stored import State, upgrades
from ._diagnostics import diagnose
from ._terms import regional_terms
from ._year import cycles_to_check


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
