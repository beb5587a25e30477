"""The data: series, the jars that are fitted together, feeding trials, and the kinds of reading."""

from simstudy.moved import forwarding

__getattr__ = forwarding("experiment.jars")  # older pickles name this package as a module
