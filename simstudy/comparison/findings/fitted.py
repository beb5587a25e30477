"""The rivals' fits to an experiment, with what follows from each one alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.comparison.details import FitDetails
from simstudy.comparison.findings.paper_verdict import PaperVerdict
from simstudy.comparison.problems import Comparison
from simstudy.comparison.procedure import Procedure
from simstudy.experiment.jars import Experiment
from simstudy.fitting.filters.kinds import GAUSSIAN
from simstudy.fitting.optimise import loss_at
from simstudy.inference.checks.agreement import LEVEL
from simstudy.inference.checks.particle_check import Check
from simstudy.inference.effects import Effect, Effects
from simstudy.inference.fit import Fit
from simstudy.inference.posterior import Posterior
from simstudy.util import wording

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Fitted:
    experiment: Experiment
    procedure: Procedure
    examined: Mapping[tuple[str, str], FitDetails]
    """By model and method."""

    @cached_property
    def comparison(self) -> Comparison:
        """The problems behind the fits."""
        return Comparison(self.experiment, self.procedure)

    @property
    def series(self) -> Any:
        """The data as they were given: a `Series`, or a list or dict of them."""
        return self.experiment.as_given()

    @cached_property
    def leading(self) -> dict[str, FitDetails]:
        """Each rival by the likelihood, or by the first method if that was left out."""
        return {model: self.examined[model, self.procedure.first_method] for model in self.procedure.rival_names}

    @property
    def best(self) -> str:
        """The rival with the lowest AICc."""
        return min(self.leading, key=lambda model: np.nan_to_num(self.leading[model].fit.aicc, nan=np.inf))

    @cached_property
    def by_paper(self) -> PaperVerdict:
        return PaperVerdict(self.procedure, self.examined)

    def effects(self) -> "pd.DataFrame":
        """Those of `Fit.effects`, for the best rival."""
        return self.fits[self.best].effects()

    @cached_property
    def known_effects(self) -> list[Effect]:
        """The same, if the analysis has worked out what they need."""
        best = self.leading[self.best]
        if not (best.fit.found and best.profiles and (best.without_jars or not self.experiment.is_joint)):
            return []
        return list(
            Effects(
                self.comparison.as_fitted(best.fit), best.fit, lambda: best.without_jars, lambda: best.profiles
            ).all()
        )

    def jars(self) -> "pd.DataFrame":
        """Each jar's readings, and the `chance` that any jar would stand out as far if all followed the best model."""
        import pandas as pd  # slow to import

        experiment = self.experiment
        best = self.leading[self.best]
        discounted = best.filtered.discounted if best.filtered else np.zeros_like(experiment.readings)
        tallies = {
            "readings": np.isfinite(experiment.readings),
            "zeros": experiment.readings == 0,
            "discounted": discounted,
        }
        table = pd.DataFrame(
            {name: [int(flags[rows].sum()) for rows in experiment.rows] for name, flags in tallies.items()},
            pd.Index(experiment.names, name="jar"),
        )
        table.insert(
            0,
            "holds",
            [wording.listing(np.array(experiment.species)[arrivals < np.inf]) for arrivals in experiment.arrivals],
        )
        table["chance"] = np.nan if best.agreement is None else best.agreement
        return table.assign(disagrees=table.chance < LEVEL)

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """Each rival's fit by the likelihood, or by the first method if that was left out."""
        fits = {}
        for model, examined in self.leading.items():
            by_default_priors = None if self.procedure.priors_of(model) else self.posteriors.get(model)
            fits[model] = Fit.of(
                self.comparison.problem(model),
                examined.fit,
                examined.profiles,
                by_default_priors,
                examined.without_jars,
            )
        return fits

    @cached_property
    def checks(self) -> dict[str, Check]:
        """Each rival's log likelihood by the Gaussian filter and by particles, at its fit."""
        found = {}
        for model, each in self.leading.items():
            if (fit := each.fit).filter != GAUSSIAN:
                gaussian = -loss_at(self.comparison.as_fitted(fit).by(None), fit.parameters)
                found[model] = Check(gaussian, -fit.loss, fit.log_likelihood_error)
            elif each.check:
                found[model] = each.check
        return found

    @cached_property
    def posteriors(self) -> dict[str, Posterior]:
        """Of each rival that has a fit. With `posterior.report`, also of the model with an interference exponent."""
        found = {}
        for model in self.procedure.sampled_models:
            if sample := (each := self.examined[model, self.procedure.lead]).posterior:
                found[model] = Posterior(*self.comparison.posterior_problem(model, each.fit), sample, each.fit)
        return found
