"""The models and losses once more, by hand and with SciPy. It shares no code with the package."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

RESPONSES = {
    "holling1": lambda N, P, p: p["a"] * N,
    "holling2": lambda N, P, p: p["a"] * N / (1 + p["a"] * p["h"] * N),
    "holling3": lambda N, P, p: p["a"] * N * N / (1 + p["a"] * p["h"] * N * N),
    "ratio1": lambda N, P, p: p["a"] * N / P,
    "ratio2": lambda N, P, p: p["a"] * N / (P + p["a"] * p["h"] * N),
    "ratio3": lambda N, P, p: p["a"] * N * N / (P * P + p["a"] * p["h"] * N * N),
    "hassell_varley1": lambda N, P, p: p["a"] * N / P ** p["m"],
    "hassell_varley2": lambda N, P, p: p["a"] * N / (P ** p["m"] + p["a"] * p["h"] * N),
    "ivlev": lambda N, P, p: -p["a"] * np.expm1(-p["c"] * N),
    "watt": lambda N, P, p: -p["a"] * np.expm1(-p["c"] * N / P ** p["m"]),
    "beddington": lambda N, P, p: p["a"] * N / (1 + p["a"] * p["h"] * N + p["c"] * P),
    "crowley_martin": lambda N, P, p: p["a"] * N / (1 + p["a"] * p["h"] * N) / (1 + p["c"] * P),
    "constant": lambda N, P, p: p["a"],
}
LESLIE = {"holling_tanner": "holling2", "leslie_beddington": "beddington"}
CHEMOSTATS = {"monod": "holling2", "contois": "ratio2"}
# Per head.
GROWTHS = {
    "exponential": lambda N, p: p["r"],
    "theta_logistic": lambda N, p: p["r"] * (1 - (N / p["K"]) ** p["theta"]),
    "gompertz": lambda N, p: p["r"] * np.log(p["K"] / N),
    "allee": lambda N, p: p["r"] * (N / p["A"] - 1) * (1 - N / p["K"]),
    "chemostat": lambda N, p: p["D"] * (p["N_in"] / N - 1),
}

_USUAL = {"r": 1, "K": 100, "a": 0.05, "h": 0.4, "e": 0.5, "mu": 0.5, "N0": 10, "P0": 6}
_MORE = {"b": 0.3, "d": 1.5, "D": 0.3, "N_in": 100, "theta": 1.7, "A": 4, "s": 0.01}
EXAMPLES = {
    "holling2": _USUAL,
    "ratio2": {"r": 1.29, "K": 900, "a": 4.7, "h": 0.172, "e": 0.207, "mu": 1.01, "N0": 100, "P0": 15},
    "hassell_varley2": _USUAL | {"a": 0.2, "m": 0.4},
    "ivlev": _USUAL | {"a": 2, "c": 0.022},
    "holling1": _USUAL,
    "holling3": _USUAL | {"a": 0.002},
    "ratio1": _USUAL | {"a": 0.5},
    "ratio3": _USUAL | {"a": 1},
    "hassell_varley1": _USUAL | {"a": 0.1, "m": 0.3},
    "watt": _USUAL | {"a": 2, "c": 0.05, "m": 0.3},
    "beddington": _USUAL | {"a": 0.1, "c": 0.05},
    "crowley_martin": _USUAL | {"a": 0.1, "c": 0.02},
    "constant": _USUAL | {"a": 0.9},
    "holling_tanner": _USUAL | _MORE,
    "leslie_beddington": _USUAL | _MORE | {"a": 0.1, "c": 0.05},
    "monod": _USUAL | _MORE,
    "contois": _USUAL | _MORE | {"a": 1},
}
EXCHANGED = {f"holling2+{term}": _USUAL | _MORE for term in (*GROWTHS, "density_dependent")}
EXCHANGED["holling2+allee"] |= {"r": 0.1, "a": 0.035, "N0": 30}
EXCHANGED["holling2+exponential"] |= {"r": 0.2, "h": 0.02}


def per_capita(model, p, N, P):
    model, _, term = model.partition("+")
    eaten = RESPONSES[(LESLIE | CHEMOSTATS).get(model, model)](N, P, p)
    growth = GROWTHS.get("chemostat" if model in CHEMOSTATS else term, lambda N, p: p["r"] * (1 - N / p["K"]))(N, p)
    if model in LESLIE:
        predator = p["b"] * (1 - p["d"] * P / N)
    else:
        predator = (
            p["e"] * eaten
            - p["D" if model in CHEMOSTATS else "mu"]
            - (p["s"] * P if term == "density_dependent" else 0)
        )
    return np.array([growth - eaten * P / N, predator])


def path(model, p, start, times, tolerance=1e-11):
    """As (time, species), solved in log abundances."""
    solution = solve_ivp(
        lambda _, logs: per_capita(model, p, *np.exp(np.clip(logs, -600, 600))),
        (times[0], times[-1]),
        np.log(start),
        method="LSODA",
        t_eval=times,
        rtol=tolerance,
        atol=tolerance,
    )
    return np.exp(solution.y.T)


def pieces(series, method, p, horizon):
    """The start, first index and last index of each path that a method predicts."""
    if method.endswith("omega"):
        return [((p["N0"], p["P0"]), 0, len(series.time) - 1)]
    observed = np.column_stack((series.prey, series.predator))
    complete = np.flatnonzero(~np.isnan(observed).any(axis=1))
    lasts = [last for last in range(horizon, len(observed)) if complete[0] <= last - horizon]
    firsts = [complete[complete <= last - horizon][-1] for last in lasts]
    return [(observed[first], first, last) for first, last in zip(firsts, lasts, strict=True)]


def sse_and_loss(series, model, method, p, horizon=2, cv=0.1):
    observed = np.column_stack((series.prey, series.predator))
    predicted, weights = np.full_like(observed, np.nan), np.full_like(observed, np.nan)
    for start, first, last in pieces(series, method, p, horizon):
        if method.endswith("omega"):
            predicted = path(model, p, start, series.time)
            continue
        times = series.time[[first, last]]
        predicted[last] = path(model, p, start, times)[-1]
        if method.startswith("cb"):
            weights[last] = (cv * observed[last]) ** 2
            for nudge in 1e-4 * np.eye(2):
                up, down = (path(model, p, start * (1 + sign * nudge), times)[-1] for sign in (1, -1))
                weights[last] += (cv * (up - down) / 2e-4) ** 2
    logs, variance = np.log(observed / predicted), np.log(1 + cv**2)
    losses = {
        "x2": logs**2 / variance,
        "lad": np.abs(logs) / np.sqrt(variance),
        "cb1": (predicted - observed) ** 2 / weights,
        "cb2": ((predicted - observed) ** 2 / weights + np.log(2 * np.pi * weights)) / 2,
    }
    return np.nansum(logs**2), np.nansum(losses[method.split("_")[0]])


def shortest_period(series, model, method, p, horizon=2):
    """The least time between prey peaks, in median sampling intervals."""
    gaps = [np.inf]
    for start, first, last in pieces(series, method, p, horizon):
        times = np.linspace(series.time[first], series.time[last], 60 * (last - first) + 1)
        steps = np.diff(np.log(np.maximum(path(model, p, start, times)[:, 0], 1e-300)))
        moving = np.flatnonzero(np.abs(steps) > 1e-6)
        peaks = [times[after] for before, after in pairwise(moving) if steps[before] > 0 > steps[after]]
        gaps.extend(np.diff(peaks))
    return min(gaps) / np.median(np.diff(series.time))


def coexistence(model, p):
    """The closed-form equilibrium and whether it is stable (thesis 4.3 and 5.3); None if there is none."""
    Q, R = p["h"] * p["mu"] / p["e"], p["r"] * p["h"] / p["e"]
    if Q >= 1:
        return None
    if model == "holling2":
        C = p["a"] * p["h"] * p["K"]
        N, stable = p["K"] * Q / (C * (1 - Q)), C * (1 - Q) < 1 + Q
    else:
        S = p["a"] * p["h"] / p["e"]
        N, stable = p["K"] * (1 - S * (1 - Q) / R), S * (1 - Q**2) < Q - Q**2 + R
    if not 0 < N < p["K"]:
        return None
    return N, p["r"] * (1 - N / p["K"]) * N * p["e"] / p["mu"], stable
