"""The models and losses once more, by hand and with SciPy. It shares no code with the package."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

RESPONSES = {
    "holling2": lambda N, P, p: p["a"] * N / (1 + p["a"] * p["h"] * N),
    "ratio2": lambda N, P, p: p["a"] * N / (P + p["a"] * p["h"] * N),
    "hassell_varley2": lambda N, P, p: p["a"] * N / (P ** p["m"] + p["a"] * p["h"] * N),
    "ivlev": lambda N, P, p: -p["a"] * np.expm1(-p["c"] * N),
}
EXAMPLES = {
    "holling2": {"r": 1, "K": 100, "a": 0.05, "h": 0.4, "e": 0.5, "mu": 0.5, "N0": 10, "P0": 6},
    "ratio2": {"r": 1.29, "K": 900, "a": 4.7, "h": 0.172, "e": 0.207, "mu": 1.01, "N0": 100, "P0": 15},
    "hassell_varley2": {"r": 1, "K": 100, "a": 0.2, "m": 0.4, "h": 0.4, "e": 0.5, "mu": 0.5, "N0": 10, "P0": 6},
    "ivlev": {"r": 1, "K": 100, "a": 2, "c": 0.022, "e": 0.5, "mu": 0.5, "N0": 10, "P0": 6},
}


def per_capita(model, p, N, P):
    eaten = RESPONSES[model](N, P, p)
    return np.array([p["r"] * (1 - N / p["K"]) - eaten * P / N, p["e"] * eaten - p["mu"]])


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
