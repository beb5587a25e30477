"""The questions behind a verdict, each with its answer in one sentence. One that does not arise has an empty one."""

import math
from collections.abc import Sequence

import numpy as np

from simstudy.comparison.problems import Comparison
from simstudy.comparison.questions.averaging import Allowed, outlook
from simstudy.comparison.questions.extra_parameters import Extra
from simstudy.comparison.questions.sensitivity import Case
from simstudy.comparison.survival import LEAD
from simstudy.comparison.verdict import Verdict
from simstudy.experiment.jars import Experiment
from simstudy.inference.effects import Effect
from simstudy.util import wording
from simstudy.util.arrays import Floats

INTERACTION = "Do these species affect each other at all?"
INTERFERENCE = "How strong is the interference?"
EXTRA = "Is the extra parameter needed?"
OTHER_CAUSES = "Could something else have caused it?"
SENSITIVITY = "What does it hang on?"
TREATMENT = "Does my treatment matter?"
FORECAST = "What will happen?"
_MOST_NAMED = 3


def on_interaction(verdict: Verdict, experiment: Experiment) -> str:
    found, lead = verdict.tests.interaction, verdict.lead_over_strangers
    if not found:
        return "Yes: the feeding trials show that the predator eats the prey." if experiment.feeding else ""
    rival = "a model in which they only follow a shared season or trend"
    if not verdict.may_be_strangers:
        control = ", and species from different jars match less well" if found.mismatched_fit_worse else ""
        return f"Yes: the best model beats {rival} by {lead:.0f} in AIC{control}."
    these = "These jars" if experiment.is_joint else "This one series"
    if found.mismatched_fit_as_well:
        return f"{these} cannot show it: species from different jars match as well as those from the same jar."
    if math.isnan(lead):
        return f"{these} cannot show it, as there are too few readings to rule out a shared season."
    if lead >= LEAD:
        how = f"is only {lead:.0f} behind in AIC, where {found.needed_lead:.0f} is needed"
    else:
        how = f"fits better, by {-lead:.0f} in AIC" if lead <= -LEAD else "fits about as well"
    return f"{these} cannot show it: {rival} {how}."


def exponent_in_words(verdict: Verdict) -> str:
    """As in "0.45 (0.2 to 0.7)"."""
    assert verdict.tests.interference
    estimate, low, high = verdict.tests.interference.interference
    return f"{estimate:.2f} ({low:.2f} to {'∞' if high == math.inf else f'{high:.2f}'})"


def on_interference(verdict: Verdict) -> str:
    curves = verdict.tests.interference
    if not curves:
        return ""
    _, low, high = curves.interference
    if (low, high) == (0, math.inf):
        meaning = "means that no limit to it was found"
    elif low == 0:
        meaning = (
            "allows both prey dependence (0) and ratio dependence (1)"
            if high >= 1
            else "allows prey dependence (0), and not ratio dependence (1)"
        )
    elif high < 1:
        meaning = "lies between prey dependence (0) and ratio dependence (1)"
    else:
        meaning = (
            "is stronger than ratio dependence (1)"
            if low > 1
            else "allows ratio dependence (1), and not prey dependence (0)"
        )
    start = "If they interact, the" if verdict.may_be_strangers else "The"
    return f"{start} exponent m is {exponent_in_words(verdict)}, which {meaning}."


def standing_of(extra: Extra, verdict: Verdict, level: float) -> str:
    """One of "needed", "small" and "cannot tell"."""
    result, leader = verdict.calibrated, verdict.survival.leader
    is_rejected = bool(result and leader == extra.larger and extra.smaller not in verdict.tests.standing(result, level))
    if is_rejected and not any(
        each.model == extra.smaller for each in (*verdict.survival.impostors, *verdict.survival.unfitted)
    ):
        return "needed"
    return "small" if extra.is_small else "cannot tell"


def on_extra_parameters(verdict: Verdict, level: float) -> str:
    clauses = []
    for each in verdict.tests.extras:
        what = f"what {each.larger} adds to {each.smaller} ({', '.join(each.names)})"
        most = _share(each.most)
        clause = {
            "needed": f"{what} is needed, and changes a rate by about {_share(each.effect)}",
            "small": f"{what} is shown to be small, as it changes no rate by more than {most}",
            "cannot tell": f"the data cannot tell whether {what} is needed, as it could change a rate by up to {most}",
        }
        clauses.append(clause[standing_of(each, verdict, level)])
    sentence = "; ".join(clauses)
    return sentence and f"{sentence[0].upper()}{sentence[1:]}."


def _share(effect: float) -> str:
    return f"{max(effect, 0.01):.0%}" if effect < 2 else "several times its size"


def on_other_causes(verdict: Verdict) -> str:
    survival = verdict.survival
    tried = len({each.explanation for each in survival.variants})
    if not tried:
        return ""
    if survival.impostors:
        impostors = survival.named(survival.impostors[:_MOST_NAMED])
        return f"Yes: {impostors} would explain the readings as well as {survival.leader}."
    if survival.unfitted:
        return f"Perhaps: {survival.named(survival.unfitted[:_MOST_NAMED])} could not be fitted."
    none = f"Of {wording.counted(tried, 'other cause')}, none"
    if not survival.challengers:
        return f"{none} would let another rival matter."
    need = f", though the data need {survival.label(survival.needed[0])} too" if survival.needed else ""
    return f"{none} lets a rival fit as well as {survival.leader}{need}."


def upsets(cases: Sequence[Case], verdict: Verdict) -> list[Case]:
    """The reasonable assumptions under which another rival leads, the clearest first.

    Where no model is named, a slight lead may well change hands, and only a clear one is worth telling.
    """
    leader = verdict.survival.leader
    least = 0 if verdict.answer == leader else LEAD
    changed = (each for each in cases if each.reasonable and each.leader not in ("", leader, *verdict.tests.dismissed))
    return sorted((each for each in changed if each.lead > least), key=lambda each: -each.lead)


def as_clause(case: Case) -> str:
    return f"{case.leader} leads by {case.lead:.1f} {case.assumption}"


def on_sensitivity(cases: Sequence[Case], verdict: Verdict) -> str:
    if len(cases) < 2 or not cases[0].leader:
        return ""
    first, *others = cases
    if changes := upsets(others, verdict):
        more = f", and under {wording.counted(len(changes) - 1, 'other change')}" if changes[1:] else ""
        return f"The leader changes: {as_clause(first)}, but {as_clause(changes[0])}{more}."
    tried = [each for each in others if each.reasonable and each.leader]
    if not tried:
        return ""
    weakest = min(tried, key=lambda each: each.lead if each.leader == first.leader else -each.lead)
    if weakest.leader != first.leader:
        return f"Little is settled either way: {as_clause(first)}, and {as_clause(weakest)}."
    return f"On nothing that was tried: {first.leader} always leads, by {weakest.lead:.1f} or more."


def on_treatments(effects: Sequence[Effect], level: float) -> str:
    """The p values are multiplied by their number, since the sentence picks the least of them."""
    tested = sorted((each for each in effects if each.p >= 0), key=lambda each: each.p)
    covariates = wording.listing(dict.fromkeys(each.covariate for each in effects), "or")
    if not tested:
        return (
            f"An effect of {covariates} cannot be tested, as that takes two or more jars for each treatment."
            if effects
            else ""
        )
    clear = [each for each in tested if each.p * len(tested) <= level]
    sizes = wording.listing(map(_effect_in_words, (clear or tested[:1])[:_MOST_NAMED]))
    return f"Yes: {sizes}." if clear else f"No effect of {covariates} is shown; in the clearest case, {sizes}."


def _effect_in_words(effect: Effect) -> str:
    size = f"{wording.number(effect.estimate, 2)} {wording.between(effect.low, effect.high, 2)}"
    if effect.measure == "coefficient":
        return f"{effect.parameter}, which acts on {effect.covariate}, is {size}"
    about = "" if effect.in_model else "about "
    return f"the effect of {effect.covariate} on {effect.parameter} ({effect.measure}) is {about}{size}"


def on_forecast(comparison: Comparison, allowed: Sequence[Allowed], band: Floats | None) -> str:
    if band is None or np.isnan(band).all():
        return ""
    experiment = comparison.experiment
    jar, time = outlook(comparison)
    present = [np.isfinite(column).any() for column in experiment.readings[experiment.rows[jar]].T]
    readings = (
        f"{wording.number(median, 2)} {wording.between(low, high, 2)} for {experiment.source.title_of(species)}"
        for species, is_there, (median, low, high) in zip(experiment.species, present, band.T, strict=True)
        if is_there
    )
    where = f"jar {experiment.names[jar]}" if experiment.is_joint else "a sample"
    models = wording.listing(f"{each.name} ({each.share:.0%})" for each in allowed) if allowed[1:] else allowed[0].name
    return f"By {models}, {where} at time {time:g} should read {wording.listing(readings)}."
