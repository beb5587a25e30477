# The keys that every experiment has. With no +experiment, this is `quick`.
defaults:
  - _self_
  - study: identification
  - override hydra/help: simstudy
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

name: quick
description: A small study that shows what a run does
output: null   # the run's folder; null makes a new one under outputs/
definitions: {}   # models of your own by name, each like a file in conf/model

hydra:
  output_subdir: null
  job:
    chdir: false
  run:
    dir: .
  sweep:
    dir: ${sweep_folder:${output},${name}}
    subdir: ${hydra.job.num}
