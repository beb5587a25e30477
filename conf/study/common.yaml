# @package _global_
# The keys of every study.
defaults:
  - /cluster: local

# The seed of all random numbers. The same seed gives the same results, whatever the workers.
seed: 0
# Whether to stop once a short rehearsal has shown what the study would cost. Its output is then left as it is.
dry_run: false
