"""Simulate the counts in tanks.csv. No animal was counted for them."""

from pathlib import Path

import numpy as np
import pandas as pd

import simstudy

OMNIVORY = simstudy.System(
    "omnivory",
    changes={
        "algae": "r*algae*(1 - algae/K) - grazed*rotifers - c*algae*copepods",
        "rotifers": "(e*grazed - mu)*rotifers - b*rotifers*copepods",
        "copepods": "(f*b*rotifers + q*c*algae - d)*copepods",
    },
    terms={"grazed": "a*algae/(1 + a*h*algae)"},
)
TRUTH = {"r": 1, "K": 2000, "a": 0.008, "h": 0.1, "e": 0.1, "mu": 0.15, "b": 0.012, "f": 0.25, "d": 0.22}
TRUTH |= {"c": 0.008, "q": 0.01}
STARTS = {"A": (300, 20, 6), "B": (1200, 10, 15), "C": (300, 20, 0)}
DAYS = range(0, 37, 2)

tanks = []
for seed, (tank, start) in enumerate(STARTS.items()):
    parameters = TRUTH | dict(zip(OMNIVORY.starts, start, strict=True))
    counts = simstudy.simulate(OMNIVORY, parameters, DAYS, sigma=0.04, cv=0.1, seed=seed, sampled=1).readings
    algae, rotifers, copepods = np.nan_to_num(counts).astype(int).T
    adults = np.random.default_rng(seed).binomial(copepods, 0.4)
    columns = {"Chlorella": algae, "Brachionus": rotifers, "Copepodites": copepods - adults, "Adults": adults}
    tanks.append(pd.DataFrame({"Tank": tank, "Day": DAYS, **columns}))
pd.concat(tanks).to_csv(Path(__file__).with_name("tanks.csv"), index=False)
