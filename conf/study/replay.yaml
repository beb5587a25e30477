# @package _global_
study: replay
# Which series of the run. Positions count from 0.
replay:
  # The scenario, by its position or its label.
  scenario: 0
  # The true model, by its position or its name.
  truth: 0
  # The position of the parameter set.
  parameter_set: 0
  # The position of the replicate.
  replicate: 0
