"""Fitting one model to one series: error functions, the box, the search and its result."""
