# @package _global_
# An earlier name.
defaults:
  - gradients
  - _self_

name: veilleux
