import numpy as np
import pandas as pd
import pytest

from simstudy.data.api import read_series
from simstudy.data.published import TABLES, lake_geneva_seasons
from tests import reference


def test_seasons_have_their_published_lengths():
    assert {name: len(read_series(name)) for name in lake_geneva_seasons().index} == lake_geneva_seasons()[
        "n"
    ].to_dict()


def test_the_shipped_tables_are_the_published_ones(shared, optima):
    for file in (shared / "published").glob("*.csv"):
        assert (TABLES / file.name).read_bytes() == file.read_bytes()
    series = read_series("edPhy86")
    np.testing.assert_allclose(series.prey, optima["edPhy86"]["prey"])
    np.testing.assert_allclose(np.diff(series.time), np.diff(optima["edPhy86"]["time"]))


@pytest.mark.slow
def test_the_experiment_fits_every_season_and_sets_the_winners_side_by_side(cli, tmp_path, no_figures):
    status, output, _ = cli(
        "+experiment=lake_geneva", "methods=[x2_omega,x2_nu]", "fit.effort=standard", "cluster=serial", "output=lake"
    )
    assert status == 0
    assert "of 32 comparisons" in output
    assert "Pelletier" in (tmp_path / "lake" / "report.html").read_text(encoding="utf-8")
    fits = pd.read_csv(tmp_path / "lake" / "tables" / "fits.csv").set_index(["series", "method", "model"])
    assert len(fits) == 64
    assert fits["e"].max() <= 1
    row = fits.loc["totPhy86", "x2_nu", "ratio2"]
    scores = reference.sse_and_loss(read_series("totPhy86"), "ratio2", "x2_nu", row, horizon=3, cv=0.5)
    assert (row["sse"], row["loss"]) == pytest.approx(scores, rel=1e-5)
    winners = pd.read_csv(tmp_path / "lake" / "tables" / "criteria.csv").set_index(["series", "criterion"])
    assert winners.winner.to_dict() == fits["sse"].unstack().idxmin(axis=1).to_dict()
    assert winners.published_winner["edPhy90", "x2_omega"] == "ratio2"


def test_the_years_can_be_taken_as_replicates():
    years = read_series("totPhy")
    assert list(years) == [f"totPhy{year}" for year in range(86, 94)]
    np.testing.assert_array_equal(years["totPhy90"].prey, read_series("totPhy90").prey)
