"""The report of the simulation study of difference equations."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
import xarray as xr

from simstudy.fitting.status import Status
from simstudy.papers.difference.questions import FACTORS
from simstudy.plots import regression_figures, study_figures
from simstudy.studies.base import Summary
from simstudy.studies.difference.tables import Tables
from simstudy.studies.page import Page
from simstudy.studies.shared.estimates import across, as_text, readable
from simstudy.util import wording
from simstudy.util.answers import NEGLIGIBLE_SHARE, Answer, Caution, remark

_RELIABLE = 0.9
# What the paper says of its Fig. 3: how often the true model fitted better, by scenario, truth and rival.
_PUBLISHED = {
    ("precise", "PD2", "RD2"): "reliably",
    ("precise", "PD2", "PD1"): "reliably",
    ("noisy", "PD2", "RD2"): "over 90%",
    ("noisy", "PD2", "PD1"): "under 10%",
    ("manipulated", "PD2", "RD2"): "over 80%",
    ("manipulated", "PD2", "PD1"): "always",
    ("precise", "RD2", "PD2"): "over 90%",
    ("precise", "RD2", "PD1"): "about equal",
    ("noisy", "RD2", "PD2"): "over 80%",
    ("noisy", "RD2", "PD1"): "over 60%",
    ("manipulated", "RD2", "PD2"): "half; else equal",
    ("manipulated", "RD2", "PD1"): "about equal",
}


def write(tables: Tables, page: Page) -> Summary:
    study, results, loss, bias_cell = tables.study, tables.results, tables.loss, tables.bias_cell
    grid = tables.ratios.sel(scenario=tables.headline, fit_method=loss).transpose("truth", "scenario", "model", ...)
    grid = grid.assign_coords(
        truth=[f"{name} is true" for name in study.truths], model=[f"against {name}" for name in study.models]
    )
    label = "Residual SD of the true model / that of its rival"
    page.draw("sd_ratio", partial(study_figures.quantile_grid, same_range=False), grid, label, 0.5)
    _draw_examples(results.sel(scenario=tables.headline), page)
    if losses := tables.loss_slices():
        page.draw("loss_slices", regression_figures.relative_slices, FACTORS, losses, study.methods)

    by_loss = across(tables.better.map(as_text), "fit_method").rename_axis(index={"model": "Rival"})
    tied = tables.tied.map(as_text).loc[by_loss.index].to_numpy()
    main = pd.DataFrame({"Global search": by_loss[loss], "Within 0.1%": tied})
    excess = None
    if tables.simplex:
        better, above = (
            across(values, "tolerance").rename(columns="Simplex to {:g}".format) for values in tables.simplex.values()
        )
        main[better.columns] = better.map(as_text).reindex(main.index, fill_value="").to_numpy()
        excess = readable(above.map(lambda share: f"{100 * share.value:.2f}%").rename_axis(index={"model": "Fitted"}))
    main["Paper"] = [_PUBLISHED.get(key, "") for key in main.index]
    headline = main[main.index.get_level_values("scenario").isin(tables.headline)]
    better = tables.better.xs(loss, level="fit_method").loc[headline.index]
    answer = Answer(_headline(better), list(_findings(better)), list(_cautions(results)), "sd_ratio")
    page.write(
        __file__,
        answer,
        study=study,
        models=study.models_named(study.models),
        loss=loss,
        main=readable(main),
        excess=excess,
        by_loss=readable(by_loss),
        bias_scenario=bias_cell,
        bias={
            name: readable(across(values.loc[bias_cell.label].map(as_text), "fit_method"))
            for name, values in tables.bias.items()
        },
    )
    return Summary(
        f"How often the true model has the lower residual SD, by the {loss} loss",
        readable(headline.drop(columns="Within 0.1%")),
        answer.in_brief(),
    )


def _headline(better: pd.Series) -> str:
    reliable = sum(each.value >= _RELIABLE for each in better)
    opening = "Yes" if reliable == len(better) else "Only in some cases" if reliable else "Not reliably"
    return (
        f"{opening}. In {reliable} of {len(better)} contests, the true model fitted better than its rival on at least "
        f"{_RELIABLE:.0%} of the series."
    )


def _findings(better: pd.Series) -> Iterator[str]:
    for scenario, rates in better.groupby(level="scenario", sort=False):
        (_, truth, rival), best = max(rates.items(), key=lambda contest: contest[1].value)
        yield (
            f"In the scenario “{scenario}”, the true model did best where {truth} met {rival}: "
            f"it won on {wording.share(best, 'series')}."
        )


def _cautions(results: xr.Dataset) -> Iterator[Caution]:
    status, series = results.fit_status, results.restocked.size
    if died := int((status == Status.EXTINCT.code).all(("fit_method", "model")).sum()):
        yield Caution(f"{died} of {series} series died out and were not fitted.", died > NEGLIGIBLE_SHARE * series)
    if restocked := int((results.restocked > 0).sum()):
        yield remark(f"{restocked} of {series} series had their prey restocked, and those steps were not fitted.")
    if failed := int((status == Status.FAILED.code).sum()):
        yield Caution(f"{failed} of {status.size} fits found no optimum.", failed > NEGLIGIBLE_SHARE * status.size)


def _draw_examples(results: xr.Dataset, page: Page) -> None:
    first = results.observed.isel(parameter_set=0)
    examples = {
        f"{truth}, {scenario}": first.sel(truth=truth, scenario=scenario).dropna("sample").values
        for truth in first.truth.values
        for scenario in first.scenario.values
    }
    page.draw("series", regression_figures.steps, examples, min(first.sizes["scenario"], 3))
