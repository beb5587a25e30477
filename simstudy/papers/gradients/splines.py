"""The response as an increasing penalised spline g(z) through the origin, for z = N / P^m (Jost and Ellner 2000).

The spline is quadratic, and its coefficients are its slopes at the knots. It increases if none of them is
negative, so for given e, tau and m the quadratic programme is one of non-negative least squares. The penalty
is on the jumps in its second derivative, with z as a multiple of its median.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize import least_squares, nnls

from simstudy.native.jit import MATRIX, VECTOR, compiled
from simstudy.papers.gradients.regression import Gradients
from simstudy.papers.regression import Solution
from simstudy.util.arrays import Floats

PENALTIES = 10.0 ** np.arange(-8, 6.1, 0.5)
_FOLDS = 10
# Each degree of freedom counts this much in GCV, which at 1 is known to smooth too little.
_DOF_COST = 1.4
_MOST_INTERFERENCE, _E_FACTOR = 3.0, 10.0


@dataclass(frozen=True)
class Spline:
    data: Gradients
    growth: Floats
    """The prey's own growth per head, in each row."""
    observed: Floats
    """The gradients in units of their errors, as (row, species)."""
    fixed: Mapping[str, float]
    """Those of m and tau that are not fitted."""
    usual_e: float
    """e stays within a factor of this. Far above it, g can shrink to nothing in the prey's equation."""
    knots: int = 20
    penalty: float = math.nan

    @cached_property
    def _free(self) -> list[str]:
        return ["e", *(name for name in ("tau", "m") if name not in self.fixed)]

    def arguments(self, parameters: Mapping[str, float]) -> Floats:
        """z now, for the prey's equation, and tau earlier, for the predator's; as (species, row)."""
        logs = np.stack((self._logs, self.data.earlier(parameters["tau"])))
        return np.exp(logs[..., 0] - parameters["m"] * logs[..., 1])

    @cached_property
    def _logs(self) -> Floats:
        return np.log(self.data.state)

    def _scaled(self, z: Floats, seen: Floats) -> tuple[Floats, Floats]:
        """z and the knots, which are quantiles of the values seen, in units of their median."""
        ordered = np.sort(seen, axis=None)
        median = (ordered[len(ordered) // 2 - 1] + ordered[len(ordered) // 2]) / 2
        positions = np.linspace(0, len(ordered) - 1, self.knots + 2)
        knots = np.interp(positions, np.arange(len(ordered)), ordered)
        knots[0] = 0
        return z / median, knots / median + 1e-7 * np.arange(len(knots))  # apart, even where z repeats

    def _system(self, parameters: Mapping[str, float]) -> tuple[Floats, Floats]:
        """The design, by species and then row, and the penalty's rows. mu comes last."""
        z = self.arguments(parameters).ravel()
        design, roughness = np.split(spline_rows(*self._scaled(z, z)), [len(z)])
        prey_rows, predator_rows = design[: len(z) // 2], design[len(z) // 2 :]
        prey_rows *= -self._grazing[:, None]
        predator_rows *= parameters["e"] * self.data.weights[:, 1:]
        predator_rows[:, -1] = -self.data.weights[:, 1]
        # In proportion to the design's entries, so that a penalty means the same in any units.
        return design, roughness * math.sqrt(self._grazing @ self._grazing)

    @cached_property
    def _grazing(self) -> Floats:
        return self.data.weights[:, 0] * self.data.state[:, 1] / self.data.state[:, 0]

    @cached_property
    def _target(self) -> Floats:
        return np.concatenate((self.observed[:, 0] - self.data.weights[:, 0] * self.growth, self.observed[:, 1]))

    def _solve(self, parameters: Mapping[str, float]) -> tuple[Floats, Floats]:
        """The coefficients, and the residuals with the penalty's after them."""
        design, roughness = self._system(parameters)
        return _penalised(design, self._target, math.sqrt(self.penalty) * roughness)

    def refit(self, guesses: Sequence[Mapping[str, float]], tolerance: float = 1e-3) -> Solution:
        """With its penalty fixed. The loss is the weighted sum of squares alone."""
        # Each coordinate runs from 0 to 1.
        ranges = {"e": np.log([self.usual_e / _E_FACTOR, self.usual_e * _E_FACTOR])}
        ranges |= {"tau": np.array([0, self.data.longest_delay]), "m": np.array([0, _MOST_INTERFERENCE])}
        low, high = np.array([ranges[name] for name in self._free]).T

        def named(point: Floats) -> dict[str, float]:
            values = dict(zip(self._free, (low + point * (high - low)).tolist(), strict=True))
            return {**self.fixed, **values, "e": math.exp(values["e"])}

        def descend(guess: Mapping[str, float]) -> tuple[float, Floats]:
            start = np.array([math.log(guess["e"]), *(guess[name] for name in self._free[1:])])
            options = {"bounds": (0, 1), "method": "dogbox", "ftol": tolerance, "x_scale": 0.2, "max_nfev": 40}
            result = least_squares(
                lambda point: self._solve(named(point))[1], np.clip((start - low) / (high - low), 0, 1), **options
            )
            return result.cost, result.x

        point = min(map(descend, guesses), key=lambda each: each[0])[1]
        coefficients, residuals = self._solve(parameters := named(point))
        errors = residuals[: self.observed.size].reshape(2, -1).T
        on_bound = tuple(name for name, share in zip(self._free, point, strict=True) if not 1e-3 < share < 0.999)
        parameters |= {"mu": float(coefficients[-1]), "penalty": self.penalty}
        return Solution(parameters, float(np.square(errors).sum()), errors, on_bound)

    def fit(self, guess: Mapping[str, float]) -> Solution:
        """From the guess, and from a grid of delays and exponents."""
        delays = [self.fixed["tau"]] if "tau" in self.fixed else np.linspace(0.05, 0.8, 4) * self.data.longest_delay
        exponents = [self.fixed["m"]] if "m" in self.fixed else [0.3, 1, 2]
        return self.refit([guess, *({**guess, "tau": tau, "m": m} for tau in delays for m in exponents)], 1e-8)

    def with_errors(self, solution: Solution, errors: Floats) -> Self:
        """`solution` may be another model's, for the same gradients."""
        return replace(self, observed=self.observed - solution.errors + errors)

    def response(self, parameters: Mapping[str, float], z: Floats) -> Floats:
        return spline_rows(*self._scaled(z, self.arguments(parameters)))[: len(z)] @ self._solve(parameters)[0]

    def cross_validated(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """The penalty by each of two ways, with e, tau and m fixed."""
        (design, roughness) = self._system(parameters)
        target = self._target
        # Neighbouring gradients share their errors, so a fold is a stretch of time.
        folds = np.tile(np.arange(len(self.growth)) * _FOLDS // len(self.growth), 2)
        left_out, generalised = [], []
        for rows in (math.sqrt(penalty) * roughness for penalty in PENALTIES):
            errors = [
                target[out] - design[out] @ _penalised(design[~out], target[~out], rows)[0]
                for out in (folds == fold for fold in range(_FOLDS))
            ]
            left_out.append(np.square(np.concatenate(errors)).sum())
            coefficients, residuals = _penalised(design, target, rows)
            hat = np.linalg.qr(np.vstack((design, rows))[:, coefficients > 0])[0][: len(target)]
            spare = max(1 - _DOF_COST * np.square(hat).sum() / len(target), 1e-6)
            generalised.append(np.square(residuals[: len(target)]).sum() / spare**2)
        return {"k_fold": _smoothest(left_out), "gcv": _smoothest(generalised)}


def _smoothest(scores: list[float]) -> float:
    """The largest penalty that is as good as any, to within rounding."""
    return float(PENALTIES[np.array(scores) <= min(scores) * (1 + 1e-4)].max())


@compiled(MATRIX(VECTOR, VECTOR))
def spline_rows(z: Floats, knots: Floats) -> Floats:
    """What turns the slopes at the knots into g at each z, and below that into the jumps of its second derivative.

    A last column of zeros is for the caller.
    """
    rows = np.zeros((len(z) + len(knots) - 2, len(knots) + 1))
    for knot in range(len(knots) - 1):
        width = knots[knot + 1] - knots[knot]
        for index in range(len(z)):
            passed = min(max((z[index] - knots[knot]) / width, 0.0), 1.0)
            rows[index, knot] += width * (passed - passed**2 / 2)
            rows[index, knot + 1] += width * passed**2 / 2
        if knot:
            jump = rows[len(z) + knot - 1]
            before = knots[knot] - knots[knot - 1]
            jump[knot - 1] = 1 / before
            jump[knot] = -1 / before - 1 / width
            jump[knot + 1] = 1 / width
    return rows


def _penalised(design: Floats, target: Floats, penalty_rows: Floats) -> tuple[Floats, Floats]:
    matrix = np.vstack((design, penalty_rows))
    wanted = np.concatenate((target, np.zeros(len(penalty_rows))))
    lengths = np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    coefficients = nnls(matrix / lengths, wanted, maxiter=50 * len(lengths))[0] / lengths
    return coefficients, wanted - matrix @ coefficients
