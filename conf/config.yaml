# The keys that every experiment has. With no +experiment, this is `quick`.
defaults:
  - _self_
  - cluster: local
  - study: identification
  - override hydra/help: simstudy
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

name: quick
description: A small study that shows what a run does
seed: 0
output: null              # the run's folder; null makes a new one under outputs/
models: [holling2, ratio2]
methods: [x2_omega, x2_nu, cb1, cb2]
fit:
  effort: standard        # or thorough
  horizon: null           # samples ahead for short predictions; null lets each series decide
  cv: null                # the observation error that a fit assumes; null takes the study's own
  bounds: {}              # [low, high] by parameter; a null edge keeps its default
  allow_aliased: false    # whether fits that cycle between the samples compete

hydra:
  output_subdir: null
  job:
    chdir: false
  run:
    dir: .
  sweep:
    dir: ${sweep_folder:${output},${name}}
    subdir: ${hydra.job.num}
