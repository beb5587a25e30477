"""The report on kill rates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.data.kills import Kills
from simstudy.reporting import regression_figures, wording
from simstudy.reporting.page import Page
from simstudy.selection.criteria import trimmed_moments
from simstudy.selection.monte_carlo import Chance
from simstudy.selection.nested import BETWEEN, GROUPS, LEVEL, Selection
from simstudy.studies.base import Summary
from simstudy.studies.fit_records import stored_parameters
from simstudy.studies.kill_rates.study import KillRates, one_density
from simstudy.studies.regressions import finished_series, fits_table, one, stored_table, stored_test

_INTERFERENCE = "hassell_varley2"
_WINDOW_MODELS = ("holling2", "ratio2", "hassell_varley1")

# Jost and others (2005), Tables 2 and 3, for the whole island.
_ISLAND = ("isle_royale", "vucetich")
_PUBLISHED_SSE = {
    "constant": 0.00276,
    "ratio1": 0.00188,
    "holling1": 0.00176,
    "holling2": 0.00175,
    "hassell_varley1": 0.00135,
    "ratio2": 0.00101,
    "beddington": 0.00101,
    "hassell_varley2": 0.00101,
    "crowley_martin": 0.000988,
}
_PUBLISHED_WINNERS = dict(zip((*GROUPS, BETWEEN), ("holling1", "hassell_varley1", "ratio2", "ratio2"), strict=True))
_PUBLISHED_RATIO2 = "a 0.00067 ± 0.00019, h 17.2 ± 4.4; integrated, 0.00069 ± 0.00021 and 17.5 ± 5.9"
# Novak and Stouffer's estimates for the feeding trials, by another estimator.
_PUBLISHED_M = {"katz": "0.84", "mertz": "0.73", "kratina": "1.09"} | dict.fromkeys(_ISLAND, "near 1")


class _Analysis:
    def __init__(self, study: KillRates, cell: xr.Dataset) -> None:
        self.study, self.cell, self.name = study, cell, cell.series.item()
        self.kills = Kills(*stored_table(cell).T)
        # The first release fitted models with predator dependence to any table, and its store may hold no others.
        self.responses = study.responses_for(self.kills) or study.responses
        self.models = [each.name for each in self.responses]
        self.methods: list[str] = [each for each in study.methods if one(cell, self.models[0], each).fit_status]
        self.selections = {method: self._select(method) for method in self.methods}

    def _select(self, method: str) -> Selection:
        def test(worse: str, better: str) -> Chance:
            return stored_test(one(self.cell, worse, method), one(self.cell, better, method))

        losses = {model: float(one(self.cell, model, method).loss) for model in self.models}
        return Selection(self.responses, losses, test)

    def parameters(self) -> Iterator[dict[str, object]]:
        for model, method in (fit for fit in self.study.fits if fit[0] in self.models):
            fit = one(self.cell, model, method)
            for name, estimate in stored_parameters(fit.estimates).items():
                refits = fit.resampled_estimates.sel(parameter=name).dropna("resample").values
                low, high = np.quantile(refits, [0.025, 0.975]) if len(refits) else (np.nan, np.nan)
                numbers = {"estimate": estimate, "se": trimmed_moments(refits)[1], "low": low, "high": high}
                yield {
                    "series": self.name,
                    "model": model,
                    "method": method,
                    "parameter": name,
                    **numbers,
                    "refits": len(refits),
                }

    def tests(self) -> Iterator[dict[str, object]]:
        for method, selection in self.selections.items():
            for group, worse, better, chance in selection.tests:
                names = {"series": self.name, "method": method, "group": group, "worse": worse, "better": better}
                yield names | {"p": chance.value, "count": chance.count, "resamples": chance.trials}

    def finding(self) -> str:
        method = self.methods[-1]
        selection = self.selections[method]
        winner = selection.winners.get(BETWEEN, "no model")
        doubts = [
            f" Its lead over {worse} is not significant (p = {wording.chance(chance.value)})."
            for group, worse, better, chance in selection.tests
            if (group, better) == (BETWEEN, winner) and chance.value > LEVEL
        ]
        published = f" The paper selects {_PUBLISHED_WINNERS[BETWEEN]}." * (self.name in _ISLAND)
        if not self.kills.predators_vary:
            doubts.append(
                f" {one_density(self.kills)} Only responses without it compete; to test it, vary the predators."
            )
        return f"{self.name}: {winner} is selected, by the {method} fits.{''.join(doubts)}{published}"

    def section(self, index: int, parameters: pd.DataFrame, tests: pd.DataFrame, page: Page) -> dict[str, object]:
        cell, is_island, method = self.cell, self.name in _ISLAND, self.methods[-1]
        kills = self.kills
        finalists = dict.fromkeys(self.selections[method].winners.values())
        errors = {model: one(cell, model, method).errors.values[: len(kills), 0] for model in finalists}
        if errors:
            page.draw(f"fits_{index}", regression_figures.kill_rates, kills.prey, kills.predator, kills.rate, errors)
        if kills.is_a_series:
            shown = [model for model in _WINDOW_MODELS if model in self.models] or list(finalists)
            curves = {model: one(cell, model, self.methods[0]).r_squared.to_series() for model in shown}
            page.draw(f"windows_{index}", regression_figures.windows, pd.DataFrame(curves))
        texts = parameters.assign(
            text=parameters.parameter
            + " "
            + parameters.estimate.map(wording.number)
            + " ± "
            + parameters.se.map(lambda se: wording.number(se, 2))
        )
        estimates = texts.groupby(["model", "method"]).text.agg("\n".join)
        models = [
            {"Model": model}
            | {f"sse, {each}": wording.number(self.selections[each].losses[model]) for each in self.methods}
            | ({"sse, paper": wording.number(_PUBLISHED_SSE.get(model, np.nan))} if is_island else {})
            | {each.capitalize(): estimates.get((model, each), wording.NOTHING) for each in self.methods}
            for model in sorted(self.models, key=self.selections[self.methods[0]].losses.__getitem__)
        ]
        winners = pd.DataFrame({each.capitalize(): selection.winners for each, selection in self.selections.items()})
        winners = winners.assign(Paper=pd.Series(_PUBLISHED_WINNERS)) if is_island else winners
        return {
            "name": self.name,
            "index": index,
            "notes": cell.notes.item(),
            "published": _PUBLISHED_RATIO2 * is_island,
            "models": pd.DataFrame(models),
            "winners": winners.rename_axis("Winner").reset_index(),
            "tests": tests.assign(p=tests.p.map(wording.chance)).drop(columns="series").rename(columns=str.capitalize),
        }


def write_report(study: KillRates, results: xr.Dataset, page: Page) -> Summary:
    analyses = [_Analysis(study, cell) for cell in finished_series(results)]
    parameters = pd.DataFrame(row for each in analyses for row in each.parameters())
    test_columns = ["series", "method", "group", "worse", "better", "p", "count", "resamples"]
    tests = pd.DataFrame((row for each in analyses for row in each.tests()), columns=test_columns)
    page.save_table("fits", fits_table([each.cell for each in analyses]))
    page.save_table("parameters", parameters)
    page.save_table("tests", tests)
    windows = results.r_squared.to_dataframe().dropna().reset_index()
    page.save_table(
        "windows",
        windows[["series", "model", "fit_method", "window", "r_squared"]].rename(columns={"fit_method": "method"}),
    )

    interference = parameters.query("model == @_INTERFERENCE and parameter == 'm'").set_index(["series", "method"])
    if len(interference):
        samples = {
            each.name: {
                method: one(each.cell, _INTERFERENCE, method).resampled_estimates.sel(parameter="m").values
                for method in each.methods
            }
            for each in analyses
            if _INTERFERENCE in each.models
        }
        page.draw("interference", regression_figures.histograms, samples, "Interference m")
    overview = pd.DataFrame(
        {
            "Series": each.name,
            "Method": method,
            "Selected": selection.winners.get(BETWEEN, wording.NOTHING),
            "m (95% interval)": _interval(interference, each.name, method),
            "Published m": _PUBLISHED_M.get(each.name, wording.NOTHING),
        }
        for each in analyses
        for method, selection in each.selections.items()
    )
    page.save_table("selected", overview)
    findings = [each.finding() for each in analyses]
    page.write(
        "kill_rates.html",
        run=results.attrs,
        study=study,
        findings=findings,
        overview=overview,
        has_island=any(each.name in _ISLAND for each in analyses),
        groups={
            group: [model.name for model in study.responses if belongs(model)] for group, belongs in GROUPS.items()
        },
        sections=[
            each.section(index, parameters[parameters.series == each.name], tests[tests.series == each.name], page)
            for index, each in enumerate(analyses, 1)
        ],
    )
    return Summary("Responses selected", overview, findings)


def _interval(interference: pd.DataFrame, series: str, method: str) -> str:
    if (series, method) not in interference.index:
        return wording.NOTHING
    return "{estimate:.2f} ({low:.2f}–{high:.2f})".format(**interference.loc[series, method])
