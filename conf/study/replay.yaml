# @package _global_
study: replay
replay:              # positions count from 0
  scenario: 0        # a position or a label
  truth: 0           # a position or a model's name
  parameter_set: 0
  replicate: 0
