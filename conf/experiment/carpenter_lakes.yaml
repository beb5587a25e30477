# @package _global_
# An earlier name.
defaults:
  - difference_field
  - _self_

name: carpenter_lakes
