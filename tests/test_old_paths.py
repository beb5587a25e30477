"""Programs and pickles of earlier releases name modules that have moved."""

import importlib

import pytest

import simstudy
from simstudy import moved


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("series", "Series"),
        ("analysis.fit", "fit"),
        ("analysis.fit", "Fit"),
        ("analysis.posterior", "Posterior"),
        ("analysis.simulate", "simulate"),
    ],
)
def test_an_old_path_gives_the_very_same_thing(module, name):
    assert getattr(importlib.import_module(f"simstudy.{module}"), name) is getattr(simstudy, name)


def test_every_old_path_leads_to_a_module_with_something_in_it():
    for old in set(moved._NOW_AT) - set(moved._EMPTIED):
        assert importlib.import_module(f"simstudy.{old}").__all__, old


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from simstudy.analysis.fit import nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("simstudy.analysis.nothing")
