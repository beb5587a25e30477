"""All the work between the rivals' fits and the verdict. It stops as soon as the answer is certain."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from simstudy.comparison.calibrated_verdict import CalibratedVerdict
from simstudy.comparison.calibration import STRICTER, Trial, handicap, trials
from simstudy.comparison.explanations import Explanation
from simstudy.comparison.procedure import Procedure
from simstudy.comparison.survival import LEAD, Survival
from simstudy.comparison.variants import MOST_SEARCHES, Variant, confirmed, fit_variant
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.objective import Problem
from simstudy.fitting.result import Optimum
from simstudy.inference.filtering import run_filter
from simstudy.util.seeds import seed_for
from simstudy.util.steps import announce

# On rough data, one thorough search can miss a variant's best score by nearly this much.
_WITHIN_REACH = 10


@dataclass(frozen=True)
class Scrutiny:
    """What a verdict rests on. The mappings are by rival."""

    aicc: Mapping[str, float]
    misfit: Mapping[str, float]
    trials: dict[str, Sequence[Trial]] = field(default_factory=dict)
    variants: list[Variant] = field(default_factory=list)

    def plain_verdict(self, procedure: Procedure) -> CalibratedVerdict:
        return CalibratedVerdict(procedure.calibration, self.aicc, self.misfit, self.trials)

    def survival(self, procedure: Procedure) -> Survival:
        return Survival(self.aicc, self.variants, procedure.explanations)


def scrutinise(
    problems: Sequence[Problem], fits: Sequence[Optimum], procedure: Procedure, answer_only: bool = False
) -> Scrutiny:
    """`problems` are those of the rivals, as they were fitted.

    A reader also wants enough trials for a figure, and to know whether an explanation is needed. `answer_only` leaves
    that out.
    """
    fitted = {fit.model: (problem, fit) for problem, fit in zip(problems, fits, strict=True)}
    misfit = {
        name: run_filter(problem, fit.parameters).misfit if fit.found else np.nan
        for name, (problem, fit) in fitted.items()
    }
    found = Scrutiny({fit.model: fit.aicc for fit in fits}, misfit)
    if not all(fit.found for fit in fits):
        return found
    leader, *others = sorted(fitted, key=found.aicc.__getitem__)
    least = 0 if answer_only else 2 * procedure.calibration.least + 1
    for name in (leader, *others):
        found.trials[name] = _enough_trials(*fitted[name], fits, found, procedure, least)

    def try_explanations(*names: str) -> None:
        for name, each in itertools.product(names, procedure.explanations):
            found.variants.append(_variant(each, *fitted[name], found, procedure))

    if not answer_only:
        try_explanations(leader, *others)
    elif found.plain_verdict(procedure).verdict == leader:
        try_explanations(*others)
        if not found.survival(procedure).survives:
            try_explanations(leader)
    return found


def _variant(
    explanation: Explanation, problem: Problem, plain: Optimum, found: Scrutiny, procedure: Procedure
) -> Variant:
    """A missed optimum would pass for an explanation that is ruled out, so a close call is searched for again."""

    def search(*repeat: int) -> Variant:
        announce(f"trying {plain.model} with {explanation.label}")
        seed = seed_for(procedure.seed, "explanation", plain.model, explanation.name, *repeat)
        return fit_variant(explanation, problem, plain, procedure.pose_lead, seed, procedure.fit.effort)

    first = search()
    alone = Survival(found.aicc, [first], procedure.explanations)
    could_veto = bool(alone.challengers) and found.plain_verdict(procedure).verdict == alone.leader
    if could_veto and alone.margin(first) < LEAD + _WITHIN_REACH:
        repeats = range(1, MOST_SEARCHES[procedure.fit.effort])
        return confirmed(itertools.chain([first], map(search, repeats)))
    return first


def _enough_trials(
    problem: Problem, fit: Optimum, all_fits: Sequence[Optimum], found: Scrutiny, procedure: Procedure, least: int
) -> list[Trial]:
    """The leader's come first. The pattern in another model's errors matters only if the leader does not fit."""
    calibration, index = procedure.calibration, list(found.aicc).index(fit.model)
    evidence, misfit = float(handicap(np.array(list(found.aicc.values())), index)), found.misfit[fit.model]
    is_leader, so_far = not found.trials, found.plain_verdict(procedure).result
    misfit_matters = is_leader or bool(so_far and so_far.best in so_far.unfit)

    def rivals(experiment: Experiment) -> list[Problem]:
        return [procedure.pose_lead(experiment, model) for model in procedure.rivals]

    def is_settled(done: list[Trial]) -> bool:
        handicaps = handicap(np.array([each.aicc for each in done]), index)
        if not is_leader and calibration.is_beyond_doubt(evidence, handicaps):
            return True
        may_not_fit = not calibration.is_out_of_reach(misfit, np.array([each.misfit for each in done]), STRICTER)
        stands = calibration.is_out_of_reach(evidence, handicaps, STRICTER if is_leader else 1)
        return stands and not (misfit_matters and may_not_fit)

    done = []
    seeds = [seed_for(procedure.seed, "trial", fit.model, number) for number in range(calibration.samples)]
    for trial in trials(problem, fit, rivals, all_fits, seeds):
        done.append(trial)
        announce(f"simulated copy {len(done)} from {fit.model}")
        if calibration.stop_early and len(done) >= least and is_settled(done):
            break
    return done
