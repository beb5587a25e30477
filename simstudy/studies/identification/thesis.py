"""The figures that chapter 7 of Jost (1998) reports, by noise level (cv and sigma alike)."""

MODELS = {"holling2", "ratio2"}
SAMPLES = 20

WRONG = {
    0.05: {"x2_omega": "below 5%", "x2_nu": "below 5%", "cb1": "about 15%", "cb2": "below 5%"},
    0.1: {"x2_omega": "below 5%", "x2_nu": "up to 10%", "cb1": "not run", "cb2": "worse than X²ν"},
}
BOTH_WRONG = "2/400, over both levels"

# The rest is reported at this level only.
HIGH_NOISE = 0.1
MARGIN = {"x2_nu": "0.95"}
GOODNESS = {"x2_omega": "0.5 to 0.9", "x2_nu": "0.03 to 0.5"}
HIGHER_GOODNESS = "ratio2"
EIGENVALUE_RATIO = {"x2_omega": "near 1", "x2_nu": "above 1"}

# Table 7.1: CVs of the estimates, then the SD of the eigenvalue.
SPREAD_COLUMNS = ("r", "K", "a", "h", "e", "mu", "eigenvalue")
SPREAD = {
    ("holling2", "x2_omega"): (0.16, 0.14, 0.43, 0.33, 0.6, 0.52, 0.04),
    ("holling2", "x2_nu"): (0.25, 0.22, 0.56, 0.54, 0.78, 0.69, 0.047),
    ("holling2", "cb2"): (0.2, 0.17, 0.57, 0.44, 0.7, 0.62, 0.045),
    ("ratio2", "x2_omega"): (0.31, 0.28, 0.7, 0.63, 0.54, 0.59, 0.036),
    ("ratio2", "x2_nu"): (0.35, 0.14, 0.61, 0.93, 0.54, 0.5, 0.027),
    ("ratio2", "cb2"): (0.38, 0.24, 0.61, 0.82, 0.51, 0.44, 0.031),
}
