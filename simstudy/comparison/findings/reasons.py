"""A verdict in words: what it means, why it is what it is, and what would settle a doubt."""

import math
from collections.abc import Iterator

from simstudy.comparison.calibration import CANNOT_TELL, NEITHER_FITS
from simstudy.comparison.findings.answers import exponent_in_words
from simstudy.comparison.procedure import Procedure
from simstudy.comparison.verdict import Verdict
from simstudy.experiment.jars import Experiment
from simstudy.models.model import Model
from simstudy.util import wording
from simstudy.util.monte_carlo import Chance


def in_plain_words(verdict: Verdict, procedure: Procedure) -> str:
    result = verdict.calibrated
    if not result:
        return "Not every model could be fitted."
    if not verdict.was_tested:
        return f"{result.best} fits best, but its lead could not be tested."
    best = result.best
    rivals = [each for each in procedure.rivals if each.name != best]
    if verdict.lies_between:
        return f"The interference lies between the two: m is {exponent_in_words(verdict)}."
    if verdict.answer == NEITHER_FITS:
        return "The readings are unlike those that any of these models would give."
    if verdict.may_be_strangers:
        return f"{best} fits best, but these data cannot show that the species affect each other at all."
    if verdict.answer == best:
        beaten = wording.listing(each.name for each in rivals if each.name not in verdict.tests.dismissed)
        survived = ", and no other cause that was tried accounts for that" if verdict.was_contested else ""
        sentences = [
            f"It explains the readings better than {beaten}, by more than chance would give{survived}."
        ] * bool(beaten)
        sentences += [f"What {each} adds is shown to be small." for each in verdict.tests.dismissed]
        return " ".join(sentences)
    if verdict.impostors:
        closest = f"{verdict.impostors[0].model} with {verdict.survival.label(verdict.impostors[0])}"
        return f"{best} fits best, but {closest} would explain the readings too."
    if verdict.was_contested:
        return f"{best} fits best, but another cause could not be ruled out."
    return f"{best} fits best, but {'not well' if best in result.unfit else 'so small a lead could be chance'}."


def on_the_response(verdict: Verdict, procedure: Procedure) -> str:
    """For the headline, where the rivals differ in their interference."""
    leader, curves = verdict.survival.leader, verdict.tests.interference
    if (
        verdict.lies_between
        or verdict.may_be_strangers
        or procedure.alike_in_interference(leader) == procedure.rival_names
    ):
        return ""
    if curves:
        return f"The interference m is {exponent_in_words(verdict)}, where 0 is prey- and 1 ratio-dependent."
    model = procedure.models[leader]
    if verdict.answer != leader or not (procedure.has_only_models and isinstance(model, Model)):
        return ""
    cause = "the number of predators too" if model.is_predator_dependent else "the prey alone"
    return f"In this model, what each predator eats depends on {cause}."


def reason(verdict: Verdict, procedure: Procedure) -> str:
    lead = f"{verdict.survival.leader} leads by {-verdict.evidence_against(verdict.survival.leader):.1f} in AICc"
    if verdict.lies_between:
        sentences = [
            f"{lead}, but the interval of m holds neither rival's value, with any other explanation or with none."
        ]
    elif verdict.may_be_strangers and verdict.answer == CANNOT_TELL:
        sentences = [f"{lead}, but {_doubt_on_interaction(verdict)}."]
    else:
        sentences = list(verdict.survival.sentences()) if verdict.was_contested else [by_chance(verdict, procedure)]
    return " ".join(filter(None, [*sentences, verdict.survival.finding]))


def _doubt_on_interaction(verdict: Verdict) -> str:
    if verdict.tests.interaction and verdict.tests.interaction.mismatched_fit_as_well:
        return "species from different jars match as well as those from the same jar"
    if math.isnan(verdict.lead_over_strangers):
        return "the readings are too few to rule out that the species only follow a shared season"
    return "it does not clearly beat a model in which the species only follow a shared season or trend"


def beside(verdict: Verdict, procedure: Procedure) -> str:
    """The verdict among the plain rivals, unless `reason` has it already."""
    if not verdict.was_contested and verdict.answer == verdict.plain_answer:
        return ""
    return f"Among the plain rivals: {verdict.plain_answer}. {by_chance(verdict, procedure)}"


def by_chance(verdict: Verdict, procedure: Procedure) -> str:
    result = verdict.calibrated
    if not result:
        return "A model has no fit, so there is nothing to compare."
    best, level = result.best, procedure.calibration.level
    larger = [each.larger for each in verdict.tests.extras if each.smaller == best]
    others = [name for name in procedure.rival_names if name not in (best, *larger)]
    sentences = [
        f"If {name} were true, such evidence against it would have a chance of {_said(result.evidence[name])}."
        if result.evidence[name].trials
        else f"No series from {name} could be simulated and fitted, so the evidence against it has no measure."
        for name in others
    ]
    if best in result.unfit:
        by_pattern = result.misfit[best].value <= result.evidence[best].value
        flaw = "errors with so much pattern" if by_pattern else "so small a lead"
        chance = _said((result.misfit if by_pattern else result.evidence)[best])
        sentences.append(f"But {best} does not fit: if it were true, {flaw} would have a chance of {chance}.")
        if result.verdict == NEITHER_FITS:
            sentences.append("Every rival is rejected, so something that they all lack drives this series.")
    elif level_with := verdict.tests.level_with_leader:
        sentences.append(f"The lead over {wording.listing(level_with)} lies within its Monte Carlo error.")
    elif standing := [name for name in verdict.tests.standing(result, level) if name in others]:
        by_f_test = "An F test" if all(result.evidence[name].value <= level for name in standing) else "That"
        sentences.append(f"{by_f_test} does not reject {wording.listing(standing)} at the {100 * level:g}% level.")
    for name in larger:
        shown = "is" if name in verdict.tests.dismissed else "is not"
        sentences.append(f"{name} has it as a special case, and what it adds {shown} shown to be small.")
    lead = -verdict.evidence_against(best)
    error = verdict.tests.error_of_lead(verdict.tests.ranking[1])
    return " ".join([f"{best} has the lowest AICc, by {lead:.1f}{f' ± {error:.1f}' if error else ''}.", *sentences])


def remedies(verdict: Verdict, procedure: Procedure, experiment: Experiment) -> Iterator[str]:
    """What would settle the doubt."""
    if verdict.answer != CANNOT_TELL or not verdict.calibrated:
        return
    if verdict.may_be_strangers:
        yield "Jars with one species alone or with unlike starts, a manipulation, or feeding trials would settle that."
        return
    if verdict.was_contested and not verdict.impostors:
        yield "An explanation without a fit needs more samples or a smaller model. Or leave it out of explanations."
        return
    models = procedure.models
    more = "More feeding" if experiment.feeding else "Feeding"
    leader = models[verdict.survival.leader]
    doubts = verdict.impostors
    others = [models[each.model] for each in doubts] or [each for each in procedure.rivals if each != leader]
    differing = [
        each for each in others if isinstance(each, Model) and each.response != getattr(leader, "response", "")
    ]
    if differing and isinstance(leader, Model):
        on_predators = any(each.is_predator_dependent for each in (leader, *differing))
        yield (
            f"{more} trials at several densities of {'prey and predators' if on_predators else 'prey'} would "
            "measure the response directly; as trials or trials.path, they join the series in one likelihood."
        )
    explanations = {each.name: each for each in procedure.explanations}
    if remedies := dict.fromkeys(filter(None, (explanations[each.explanation].remedy for each in doubts))):
        yield f"It would also help to {wording.listing(remedies)}."
    if procedure.has_only_models:
        yield "+experiment=impostor weighs trials against more jars and manipulations."
    else:
        yield "With these data as its pilot, +experiment=design tells how many jars or samples would decide."


def _said(chance: Chance) -> str:
    size = wording.chance(chance.value) if chance.count else f"{wording.chance(chance.value)} or less"
    return f"{size} ({chance.count} of {chance.trials} simulated series)"
