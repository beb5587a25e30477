# The thesis's two levels. Two lists would be crossed; `cv` makes sigma follow it.

cv: [0.05, 0.1]
sigma: cv
