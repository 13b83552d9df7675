"""Pickles across releases."""

import copy
import pickle

import pytest

import pysal_ppp as pp
from pysal_ppp._core import stored


class Mine(pp.GEKS):
    pass


def old_pickle(module, name, state):
    """Write what format 1 did: the class by its private module, then a plain dict."""
    head = f"\x80\x02cpysal_ppp.{module}\n{name}\n)\x81".encode("latin-1")
    return head + pickle.dumps(state, 2)[2:-1] + b"b."


def test_an_old_name_opens_as_todays_class_and_is_upgraded_once(monkeypatch):
    def upgrade(state):
        state["sill"] *= 2

    monkeypatch.setitem(stored.UPGRADES, "Covariance", upgrade)
    state = vars(pp.Covariance("exponential", 1.0, 3.0))
    opened = pickle.loads(old_pickle("kriging._covariance", "Covariance", state))
    assert opened == pp.Covariance("exponential", 2.0, 3.0)
    assert pickle.loads(pickle.dumps(opened)) == opened


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(stored, "FORMAT", stored.FORMAT + 1)
        data = pickle.dumps(pp.Prior())
    with pytest.raises(ValueError, match="Upgrade pysal_ppp"):
        pickle.loads(data)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_users_subclass_and_its_notes_survive(icp, protocol):
    model = Mine(icp.prices, icp.expenditures)
    model.notes.add("Checked.")
    for twin in pickle.loads(pickle.dumps(model, protocol)), copy.deepcopy(model):
        assert type(twin) is Mine
        assert twin.summary == model.summary
