# @package _global_
# The keys of every study.
defaults:
  - /cluster: local

seed: 0
