# @package _global_
# Listed under: simulation studies
# The defaults are this experiment.
name: quick
description: A small study that shows what a run does, in seconds (the default)
