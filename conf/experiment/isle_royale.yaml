# @package _global_
# An earlier name.
defaults:
  - kill_rates
  - _self_

name: isle_royale
