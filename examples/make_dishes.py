"""Simulate the counts in dishes.csv. No animal was counted for them."""

from pathlib import Path

import pandas as pd

import simstudy

TRUTH = {"r": 1.3, "K": 900, "a": 4.7, "h": 0.17, "e": 0.21, "mu": 1.0}
STARTS = {"A": (100, 15), "B": (100, 15), "C": (400, 15), "D": (400, 40), "control": (100, 0)}
DAYS, MILLILITRES = range(0, 21, 2), 0.5

table = pd.DataFrame({"Day": DAYS})
for seed, (dish, (prey, predator)) in enumerate(STARTS.items()):
    parameters = TRUTH | {"N0": prey, "P0": predator}
    counts = simstudy.simulate("ratio2", parameters, DAYS, sigma=0.05, cv=0.1, seed=seed, sampled=MILLILITRES).readings
    table[f"Paramecium_{dish}"] = counts[:, 0]
    if predator:
        table[f"Didinium_{dish}"] = counts[:, 1]

table.loc[4, ["Paramecium_C", "Didinium_C"]] = None  # a sample that was spilt
table.loc[6, "Paramecium_B"] *= 10  # a slip of the pen
table.astype("Int64").to_csv(Path(__file__).with_name("dishes.csv"), index=False)
