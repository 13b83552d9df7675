"""Kriged indices of format 1, brought up to date."""

import numpy as np

from .._core.stored import State, upgrades
from ._calendar import Calendar, lags
from ._compiled import Compiled
from ._formulas import Recipe
from ._quote_table import QuoteTable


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
