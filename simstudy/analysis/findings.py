"""All that is found out about one series. `simstudy.analyse` returns it, and the reports are drawn from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from simstudy.analysis.calibrated_verdict import CalibratedVerdict
from simstudy.analysis.calibration import CANNOT_TELL
from simstudy.analysis.cautions import cautions_on_fits, cautions_on_series
from simstudy.analysis.criteria import AMBIGUOUS
from simstudy.analysis.examination import Examined
from simstudy.analysis.fit import Fit
from simstudy.analysis.paper_verdict import PaperVerdict
from simstudy.analysis.procedure import Procedure
from simstudy.display import Display, Displayed
from simstudy.errors import InputError
from simstudy.fitting.posing import LIKELIHOOD
from simstudy.series import Series

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Findings(Displayed):
    series: Series
    procedure: Procedure
    examined: Mapping[tuple[str, str], Examined]
    """By model and method."""

    @cached_property
    def by_paper(self) -> PaperVerdict:
        return PaperVerdict(self.procedure, self.examined)

    @cached_property
    def calibrated(self) -> CalibratedVerdict | None:
        if not self.procedure.is_calibrated:
            return None
        rivals = {model: self.examined[model, LIKELIHOOD] for model in self.procedure.rival_names}
        return CalibratedVerdict(self.procedure.calibration, rivals)

    @property
    def verdict(self) -> str:
        """A model's name, "the data cannot tell" or "neither fits". Without a calibration, the 2001 criteria decide."""
        if self.calibrated:
            return self.calibrated.verdict
        return CANNOT_TELL if self.by_paper.verdict() == AMBIGUOUS else self.by_paper.verdict()

    @property
    def reason(self) -> str:
        return (self.calibrated or self.by_paper).reason

    @cached_property
    def warnings(self) -> list[str]:
        examined = [
            self.examined[model, method] for model in self.procedure.models for method in self.procedure.methods
        ]
        return [
            *cautions_on_series(self.series, self.procedure),
            *cautions_on_fits(examined, self.procedure),
            *(self.calibrated.warnings() if self.calibrated else ()),
            *(f"Failed: {failure.task}. {failure.cause}" for each in examined for failure in each.failures),
        ]

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """Each rival's fit by the likelihood, or by the first method if that was left out."""
        method = LIKELIHOOD if LIKELIHOOD in self.procedure.methods else self.procedure.methods[0]
        fits = {}
        for model in self.procedure.rivals:
            examined, problem = self.examined[model.name, method], self.procedure.fit.pose(self.series, model, method)
            fits[model.name] = Fit.of(problem, examined.fit, dict(examined.profiles))
        return fits

    def summary(self) -> "pd.DataFrame":
        """Each rival's AICc, and the chances of such evidence against it and of such misfit, were it true."""
        import pandas as pd  # slow to import

        table = pd.DataFrame({"aicc": {model: fit.aicc for model, fit in self.fits.items()}}).rename_axis("model")
        table["delta_aicc"] = table.aicc - table.aicc.min()
        if self.calibrated and (result := self.calibrated.result):
            table["chance_of_evidence"] = [each.value for each in result.evidence.values()]
            table["chance_of_misfit"] = [each.value for each in result.misfit.values()]
            table["trials"] = [each.trials for each in result.evidence.values()]
        return table

    def plot(self) -> "Figure":
        """The counts with each rival's band, and where the series falls among those that the rivals would give."""
        from simstudy.plots import likelihood_figures, style  # matplotlib is slow to import

        bands = {model: fit.band() for model, fit in self.fits.items() if fit.found}
        if not bands:
            raise InputError("no model has a fit to draw; the result's warnings say why")
        handicaps = self.calibrated.handicaps() if self.calibrated else []
        with style.house_style():
            return likelihood_figures.predictions(self.series, bands, f"Verdict: {self.verdict}", handicaps)

    def _display(self) -> Display:
        notes = [self.reason, *(f"Warning: {each}" for each in self.warnings)]
        return Display(f"Verdict on {self.series.source.name}: {self.verdict}", self.summary().reset_index(), notes)
