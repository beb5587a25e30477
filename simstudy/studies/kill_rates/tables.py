"""The responses that observed kills select."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from simstudy.data.kills import Kills
from simstudy.papers.criteria import trimmed_moments
from simstudy.papers.kill_rates.fits import count_aicc, dispersion, responses_for
from simstudy.papers.kill_rates.regression import LIKELIHOODS
from simstudy.papers.kill_rates.selection import BETWEEN, Selection
from simstudy.studies.kill_rates.config import Config
from simstudy.studies.records.fits import stored_parameters
from simstudy.studies.shared.regressions import finished_series, fits_table, one, stored_table, stored_test
from simstudy.util import wording
from simstudy.util.central import central
from simstudy.util.monte_carlo import Chance

INTERFERENCE = "hassell_varley2"
_TESTS = ["series", "method", "group", "worse", "better", "p", "count", "resamples"]
_RANKING = ["series", "method", "model", "parameters", "negative_log_likelihood", "aicc", "dispersion"]
# For the island, Jost and others (2005). For the feeding trials, Novak and Stouffer, by the binomial likelihood.
_PUBLISHED_M = {"katz": "0.84", "mertz": "0.73", "kratina": "1.09", "isle_royale": "near 1", "vucetich": "near 1"}


class Choice:
    """Among the responses, for one table."""

    def __init__(self, study: Config, cell: xr.Dataset) -> None:
        self.study = study
        self.cell = cell
        self.name = cell.series.item()
        self.kills = Kills(*stored_table(cell).T)
        # The first release fitted models with predator dependence to any table, and its store may hold no others.
        self.responses = responses_for(self.kills, study.responses) or study.responses
        self.models = [each.name for each in self.responses]
        self.methods: list[str] = [each for each in study.methods if one(cell, self.models[0], each).fit_status]
        self.selections = {method: self._select(method) for method in self.methods if method not in LIKELIHOODS}
        self.rankings = {method: self._rank(method) for method in self.methods if method in LIKELIHOODS}

    @property
    def winners(self) -> dict[str, str]:
        """By method."""
        by_tests = {method: each.winners.get(BETWEEN, wording.NOTHING) for method, each in self.selections.items()}
        return by_tests | {method: str(each.model.iloc[0]) for method, each in self.rankings.items()}

    def _rank(self, method: str) -> pd.DataFrame:
        """The responses by a likelihood, from the lowest AICc."""
        rows, kills = [], self.kills
        for response in self.responses:
            fit = one(self.cell, response.name, method)
            size = len(response.parameters)
            spread = dispersion(kills, fit.errors.values[: len(kills), 0], method, size)
            rows.append(
                (
                    self.name,
                    method,
                    response.name,
                    size,
                    float(fit.loss),
                    count_aicc(float(fit.loss), len(kills), size),
                    spread,
                )
            )
        table = pd.DataFrame(rows, columns=_RANKING).sort_values("aicc", kind="stable")
        return table.assign(delta_aicc=table.aicc - table.aicc.min())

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
                low, high = central(refits)
                names = {"series": self.name, "model": model, "method": method, "parameter": name}
                numbers = {"estimate": estimate, "se": trimmed_moments(refits)[1], "low": low, "high": high}
                yield names | numbers | {"refits": len(refits)}

    def tests(self) -> Iterator[dict[str, object]]:
        for method, selection in self.selections.items():
            for group, worse, better, chance in selection.tests:
                names = {"series": self.name, "method": method, "group": group, "worse": worse, "better": better}
                yield names | {"p": chance.value, "count": chance.count, "resamples": chance.trials}


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study, self._results = study, results
        self.choices = [Choice(study, cell) for cell in finished_series(results)]
        self.parameters = pd.DataFrame(row for each in self.choices for row in each.parameters())
        self.tests = pd.DataFrame((row for each in self.choices for row in each.tests()), columns=_TESTS)
        self.selected = pd.DataFrame(
            {
                "Series": each.name,
                "Method": method,
                "Selected": winner,
                "m (95% interval)": self._interference(each.name, method),
                "Published m": _PUBLISHED_M.get(each.name, wording.NOTHING),
            }
            for each in self.choices
            for method, winner in each.winners.items()
        )

    def _interference(self, series: str, method: str) -> str:
        rows = self.parameters.set_index(["series", "model", "method", "parameter"])
        key = (series, INTERFERENCE, method, "m")
        if key not in rows.index:
            return wording.NOTHING
        return wording.with_interval(rows.loc[key].rename({"estimate": "value"}))

    def files(self) -> dict[str, pd.DataFrame]:
        windows = self._results.r_squared.to_dataframe().dropna().reset_index().rename(columns={"fit_method": "method"})
        rankings = [table for each in self.choices for table in each.rankings.values()]
        return ({"likelihoods": pd.concat(rankings)} if rankings else {}) | {
            "selected": self.selected,
            "fits": fits_table([each.cell for each in self.choices]),
            "parameters": self.parameters,
            "tests": self.tests,
            "windows": windows[["series", "model", "method", "window", "r_squared"]],
        }
