import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from simstudy.errors import InputError
from simstudy.execution.store import open_results
from simstudy.studies.records.fits import stored_jars, stored_parameters
from tests import reference
from tests.conftest import run_process

SERIES = ("scenario", "truth", "parameter_set", "replicate")
STUDY = ("+experiment=thesis", "design.parameter_sets=2", "design.replicates=3", "simulation.extinction=0.08")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    result = run_process(*STUDY, "cluster.workers=2", cwd=folder)
    assert result.returncode == 0, result.stderr
    (output,) = (folder / "outputs").iterdir()
    return output, result


@pytest.fixture(scope="module")
def results(run):
    return open_results(run[0]).load()


def test_the_terminal_shows_progress_a_table_and_the_report(run):
    output, result = run
    assert re.search(r"Fitting: \d+/192", result.stderr)
    assert "Warning" not in result.stderr
    assert re.search(r"X²ω +\d+/\d+: [\d.]+% \([\d.]+–[\d.]+\)", result.stdout)
    assert result.stdout.splitlines()[-1] == f"Report: outputs/{output.name}/report.html"


def test_the_page_stands_alone_and_the_files_lie_beside_it(run):
    page = (run[0] / "report.html").read_text(encoding="utf-8")
    sources = re.findall(r'(?:src|href)="([^#].{9})', page)
    assert sources == ["data:image"] * 5
    assert "about 15%" in page  # the thesis's figure for CB1
    assert not re.search(r">[^<]*\bnan\b", page)
    assert len(list(run[0].glob("figures/*.png"))) == len(list(run[0].glob("figures/*.pdf"))) == 5
    assert "parameter_sets: 2" in (run[0] / "config.yaml").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error")
def test_plain_xarray_opens_the_store(run):
    store = xr.open_zarr(run[0] / "results.zarr")
    assert store.true_parameters.dims == ("truth", "parameter_set", "parameter")
    assert store.observed.dims == (*SERIES, "sample", "species")
    assert store.estimates.dims == (*SERIES, "fit_method", "model", "parameter")
    assert store.sse_ratio.dims == store.eigenvalue_ratio.dims == (*SERIES, "fit_method")
    assert store.cv.values.tolist() == store.sigma.values.tolist() == [0.05, 0.1]
    assert store.attrs["format_version"] == 3
    assert store.attrs["config"]["design"]["replicates"] == 3
    assert store.attrs["versions"]["numpy"] == np.__version__


def test_stored_fits_hold_against_scipy(results):
    cell = results.isel(scenario=1, parameter_set=1, replicate=0).sel(truth="holling2")
    for method in results.fit_method.values:
        one = cell.sel(fit_method=method)
        scores = {
            model: reference.sse_and_loss(
                stored_jars(cell, [{}])[0], model, method, stored_parameters(one.estimates.sel(model=model))
            )
            for model in results.model.values
        }
        np.testing.assert_allclose(np.column_stack((one.sse, one.loss)), list(scores.values()), rtol=1e-4)
        assert one.sse_ratio == pytest.approx(scores["holling2"][0] / scores["ratio2"][0], rel=1e-4)
        assert one.eigenvalue_ratio == abs(one.eigenvalue.sel(model="holling2") / one.true_eigenvalue)


def test_extinct_paths_are_counted_and_leave_the_denominator(run, results):
    died = results.observed.isnull().all(("sample", "species"))
    assert 0 < died.sum() < died.size
    assert ((results.status == 5) == died).all()
    assert f"{int(died.sum())} of 24 paths died out" in run[1].stdout
    table = pd.read_csv(run[0] / "tables" / "wrong_choices.csv").query("truth == 'all' and fit_method == 'x2_nu'")
    assert table["n"].sum() == (~died).sum()
    assert table["count"].sum() == (results.sse_ratio.sel(fit_method="x2_nu") > 1).sum()


def test_a_wrong_sign_is_a_fit_that_is_stable_where_the_truth_is_not_or_the_reverse(run, results):
    table = pd.read_csv(run[0] / "tables" / "wrong_sign.csv").query("truth == 'holling2'")
    own = results.sel(truth="holling2", model="holling2")
    is_wrong = ((own.eigenvalue > 0) != (own.true_eigenvalue > 0)) & own.eigenvalue.notnull()
    assert table["count"].sum() == is_wrong.sum() != own.eigenvalue.count() / 2


def test_numbers_depend_on_neither_the_workers_nor_the_rest_of_the_design(results, tmp_path, cli, no_figures):
    arguments = "noise.cv=0.1", "methods=[cb2,x2_omega]", "models=[ratio2,holling2]", "design.replicates=2"
    assert cli(*STUDY, *arguments, "cluster=serial", f"output={tmp_path}")[0] == 0
    part = open_results(tmp_path).load()
    xr.testing.assert_equal(part, results.sel({dim: part[dim].values for dim in part.dims}))


def test_a_folder_without_a_store_is_explained(tmp_path):
    with pytest.raises(InputError, match="give the output folder of a run"):
        open_results(tmp_path)
