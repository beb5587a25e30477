# @package _global_
# An earlier name.
defaults:
  - difference
  - _self_

name: carpenter
