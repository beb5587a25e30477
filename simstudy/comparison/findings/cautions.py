"""What a reader should know about a series and its fits before trusting a verdict."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from simstudy.comparison.details import FitDetails
from simstudy.comparison.procedure import BOOTSTRAPPED, Procedure
from simstudy.comparison.verdict import Verdict
from simstudy.experiment.jars import Experiment
from simstudy.fitting.problem.posing import LIKELIHOOD
from simstudy.fitting.registry import METHODS
from simstudy.fitting.result import Optimum
from simstudy.fitting.status import Cause, Status
from simstudy.inference.checks.agreement import LEVEL
from simstudy.inference.choices import doubts_on_readings
from simstudy.inference.limits import STOPPED, Limit
from simstudy.models.system import System
from simstudy.util import wording
from simstudy.util.answers import NEGLIGIBLE_SHARE, Caution, remark, warning

_ENOUGH_VALUES = 15
_ENOUGH_VARIATION = 2


def cautions_on_data(experiment: Experiment, procedure: Procedure) -> Iterator[Caution]:
    yield from map(warning, experiment.source.doubts)
    used = experiment if procedure.lead == LIKELIHOOD else experiment.as_densities()
    values = int(
        np.isfinite(used.readings[used.present.all(axis=1) | (not procedure.has_only_models)]).sum(axis=0).min()
    )
    if values < _ENOUGH_VALUES:
        yield warning(
            f"The series is too short for a firm verdict: a species has {values} values, and 20 are advisable."
        )
    last = used.levels[np.isfinite(used.levels[:, -1]), -1]
    is_about_the_predator = values and procedure.has_only_models and not used.is_additive
    if is_about_the_predator and (variation := np.exp(np.ptp(last))) < _ENOUGH_VARIATION:
        yield warning(
            f"The predator varies less than twofold ({variation:.2f} times). "
            "The models differ only in how they depend on it, so the series can hardly tell them apart."
        )
    yield from map(warning, doubts_on_readings(used))
    of_criteria = remark if procedure.is_calibrated else warning
    if set(BOOTSTRAPPED) & set(procedure.methods) and len({len(model.parameters) for model in procedure.rivals}) > 1:
        yield of_criteria(
            "The models differ in size, and the 2001 criteria charge nothing for a parameter. Go by AICc instead."
        )
    if "x2_nu" in procedure.methods and experiment.jars[0].is_staggered:
        yield of_criteria(
            "The species were counted at different times, so short predictions start from interpolated values."
        )


def cautions_on_jars(experiment: Experiment, best: FitDetails, model: System) -> Iterator[Caution]:
    """A fit with a spread has allowed for jars that all differ, but not for a lone one."""
    if best.agreement is None:
        return
    odd = [name for name, chance in zip(experiment.names, best.agreement, strict=True) if chance < LEVEL]
    if len(odd) == 1 or (odd and not any(map(model.is_spread, best.fit.parameters))):
        who = f"Jar {odd[0]} disagrees" if len(odd) == 1 else f"Jars {wording.listing(odd)} disagree"
        yield warning(
            f"{who} with {'each other' if len(odd) == len(experiment.jars) else 'the rest'} under {best.fit.model} "
            f"(chance {wording.chance(np.nanmin(best.agreement))}), and the verdict takes all jars to be of one kind. "
            "Try it without, or let a parameter vary by jar or treatment."
        )


def cautions_on_copies(verdict: Verdict, procedure: Procedure) -> Iterator[Caution]:
    if not verdict.calibrated:
        return
    for model, copies in verdict.tests.copies.items():
        wanted = len(copies)
        if died := sum(each.extinctions for each in copies):
            yield remark(
                f"On the way to {wanted} series of the fitted {model}, {died} died out. "
                "Such paths are drawn again, since the real populations survived."
            )
        if lost := wanted - verdict.calibrated.evidence[model].trials:
            text = f"{lost} of {wanted} series from {model} lack a usable refit, and are left out."
            yield Caution(text, lost > procedure.calibration.level * wanted)
    if not procedure.calibration.can_reject_all:
        yield warning("calibration.samples is too low for the answer that neither model fits.")


def cautions_on_limits(limits: Iterable[Limit], model: System) -> Iterator[Caution]:
    """A noise of about 0 is an answer, which the table of the noise gives."""
    for each in limits:
        if each.kind == STOPPED or each.parameter not in model.scatter:
            yield Caution(each.sentence, each.kind == STOPPED)


def cautions_on_fits(examined: Sequence[FitDetails], procedure: Procedure) -> Iterator[Caution]:
    """Trouble with a fit is a warning only if the verdict rests on that fit."""
    fits = [each.fit for each in examined]
    bounded = []
    for model in procedure.rival_names:
        # A noise of about 0 is an answer, not a fault.
        others = (fit for fit in fits if fit.model == model and fit.method != procedure.first_method)
        names = [name for fit in others for name in fit.on_bound if name not in procedure.models[model].scatter]
        bounded += [f"{wording.listing(dict.fromkeys(names))} of {model}"] if names else []
    if bounded:
        yield remark(f"Some fits by other methods lie on a bound, and so do not determine {' or '.join(bounded)}.")

    for each in examined:
        if each.profiles and all(len(profile.values) == 1 for profile in each.profiles.values()):
            yield remark(
                f"The likelihood of {each.fit.model} is too jagged near its fit to be followed, as happens at very "
                "fast rates. So its intervals are left open."
            )

    for decides in (True, False):
        own = [fit for fit in fits if procedure.rests_on(fit.model, fit.method) == decides]
        yield from (Caution(text, decides) for text in _troubles(own, procedure))

    wanted = sum(procedure.resamples(fit.model, fit.method) for fit in fits)
    usable = sum(math.isfinite(refit.sse + refit.sse_on_original) for each in examined for refit in each.refits)
    if usable < wanted:
        text = f"{wanted - usable} of {wanted} bootstrap refits have no usable optimum, and are left out."
        yield Caution(text, not procedure.is_calibrated and wanted - usable > NEGLIGIBLE_SHARE * wanted)


def _troubles(fits: Sequence[Optimum], procedure: Procedure) -> Iterator[str]:
    rivals = [fit for fit in fits if fit.model in procedure.rival_names]
    aliased = [fit for fit in rivals if fit.aliased_set_aside]
    # Only least squares is converged far enough within the search for its starts to be compared.
    lonely = [fit for fit in rivals if fit.starts_agreed == 1 and fit.method in BOOTSTRAPPED]
    for concerned, sentence in (
        (aliased, "An aliased fit, which cycles between the samples, was set aside for {}."),
        ([fit for fit in fits if not fit.found], "There is no usable fit of {}."),
        (lonely, "Only one start reached the optimum of {}; a better one may exist."),
    ):
        if concerned:
            yield sentence.format(wording.listing(f"{fit.model} by {METHODS[fit.method].label}" for fit in concerned))
    yield from why_fits_failed(Counter((fit.model, fit.status.cause) for fit in fits if fit.status == Status.FAILED))


def why_fits_failed(counts: Mapping[tuple[str, Cause], int]) -> Iterator[str]:
    """`counts` are by model and cause."""
    for (model, cause), count in counts.items():
        if count:
            yield f"{count} {'fit' if count == 1 else 'fits'} of {model} failed. {cause.message}"
