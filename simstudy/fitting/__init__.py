"""Fitting one model to one series, or to several jars at once. It returns a plain optimum; `inference` goes on.

Five words recur here:

    leg       One stretch of a prediction: where it starts, how long it lasts, and what was seen at its end.
    box       The range of each parameter that a search may try. A point in it has one coordinate for each.
    pace      Runge-Kutta steps per unit of time. Each point gets its own, by how fast its rates are.
    fineness  A factor on every pace. 1 is enough to search with, and more is needed to trust a result.
    cost      What the search lowers: a method's loss without its constants, as a sum over residuals.
"""
