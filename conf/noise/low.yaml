# Like protozoa in the laboratory.

cv: 0.05
sigma: 0.05
