"""SciPy's distributions as text, for a config. The short names take their arguments as Stan's do."""

import ast
import math
from collections.abc import Callable
from typing import Any

from simstudy.errors import InputError, suggest
from simstudy.models.formula import parse

# A normal distribution has 95% of its mass within this many standard deviations.
SDS_FOR_95 = 1.959964
_SCIPY = "scipy."


def _between(low: float, high: float) -> tuple[float, ...]:
    return math.log(high / low) / (2 * SDS_FOR_95), 0, math.sqrt(low) * math.sqrt(high)


# Each with its arguments, SciPy's name for it, and SciPy's arguments.
_NAMED: dict[str, tuple[str, str, Callable[..., tuple[float, ...]]]] = {
    "between": ("low, high", "lognorm", _between),
    "normal": ("mean, sd", "norm", lambda mean, sd: (mean, sd)),
    "halfnormal": ("sd", "halfnorm", lambda sd: (0, sd)),
    "lognormal": ("log_mean, log_sd", "lognorm", lambda log_mean, log_sd: (log_sd, 0, math.exp(log_mean))),
    "uniform": ("low, high", "uniform", lambda low, high: (low, high - low)),
    "loguniform": ("low, high", "loguniform", lambda low, high: (low, high)),
    "exponential": ("rate", "expon", lambda rate: (0, 1 / rate)),
    "gamma": ("shape, rate", "gamma", lambda shape, rate: (shape, 0, 1 / rate)),
    "beta": ("a, b", "beta", lambda a, b: (a, b)),
    "student_t": ("df, centre, scale", "t", lambda df, centre, scale: (df, centre, scale)),
    "cauchy": ("centre, scale", "cauchy", lambda centre, scale: (centre, scale)),
}


def distribution(given: Any) -> Any:
    """A continuous SciPy distribution, as it was given or from its text."""
    from scipy import stats  # slow to import

    made = _from_text(given) if isinstance(given, str) else given
    if isinstance(made, stats.rv_continuous | type):
        raise InputError("the distribution lacks its arguments; call it, as in scipy.stats.lognorm(1, scale=10)")
    if isinstance(made, int | float):
        raise InputError(f"{made} is no distribution; to hold a parameter there, give it the bounds [{made}, {made}]")
    if not (hasattr(made, "pdf") and (hasattr(made, "ppf") or hasattr(made, "icdf"))) or hasattr(made, "n"):
        raise InputError(
            f"a {type(made).__name__} will not do; give a continuous SciPy distribution, or text such as "
            "'between(0.5, 2)'"
        )
    median = made.median()
    if getattr(median, "size", 1) != 1 or not math.isfinite(median):
        raise InputError(f"{as_text(given)} is no distribution; check its arguments, such as that a scale is positive")
    return made


def as_text(given: Any) -> str:
    """For SciPy's classic distributions, `distribution` reads it back."""
    if not hasattr(given, "dist"):
        return str(given)
    arguments = [*map(_number, given.args), *(f"{key}={_number(value)}" for key, value in given.kwds.items())]
    return f"{_SCIPY}{given.dist.name}({', '.join(arguments)})"


def _number(value: Any) -> str:
    return repr(value.tolist() if hasattr(value, "tolist") else value)


def _from_text(text: str) -> Any:
    from scipy import stats  # slow to import

    name, arguments, keywords = _read_call(text)
    if name.startswith(_SCIPY):
        family = getattr(stats, name.rpartition(".")[2], None)
        usage = "SciPy's arguments"
        if not isinstance(family, stats.rv_continuous):
            raise InputError(f"SciPy has no continuous distribution {name}; use one such as scipy.lognorm(1, scale=10)")
    elif name in _NAMED:
        own_arguments, scipys_name, converted = _NAMED[name]
        usage = f"{name}({own_arguments})"

        def family(*arguments: float, **keywords: float) -> Any:
            return getattr(stats, scipys_name)(*converted(*arguments, **keywords))

    else:
        raise InputError(f"there is no distribution called {name}; {suggest(name, _NAMED)}")
    try:
        return family(*arguments, **keywords)
    except (TypeError, ValueError, ArithmeticError):
        raise InputError(f"the arguments of {text} will not do; give {usage}, with positive scales") from None


def _read_call(text: str) -> tuple[str, list[float], dict[str, float]]:
    """The arguments are numbers, or formulas of numbers such as log(10). Nothing is executed."""

    def number(node: ast.expr) -> float:
        return float(parse(ast.unparse(node)).evaluate({"inf": math.inf}))

    try:
        call = ast.parse(text.strip()[:500].replace("^", "**"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    if not isinstance(call, ast.Call):
        raise InputError(f"cannot read {text!r}; name a distribution with its arguments, as in between(0.5, 2)")
    keywords = {str(each.arg): number(each.value) for each in call.keywords}
    return ast.unparse(call.func), [number(each) for each in call.args], keywords
