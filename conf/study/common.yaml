# @package _global_
# The keys of every study.
defaults:
  - /cluster: local

# The seed of all random numbers. The same seed gives the same results, whatever the workers.
seed: 0
