# The keys that every experiment has. With no +experiment, this is `quick`.
# In all these files, the comment just above a key is its meaning in --help and in the manual.
defaults:
  - _self_
  - study: identification
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

# The kind of study, which the experiment sets.
study: ???
# The name of the run, with which a new folder's name begins.
name: quick
# The line that --help shows for an experiment.
description: A small study that shows what a run does
# The run's folder. With null, a new one is made under outputs/. The same folder resumes or extends a run.
output: null
# Models of your own by name, each with the keys of a model's file.
definitions: {}

hydra:
  output_subdir: null
  job:
    chdir: false
  run:
    dir: .
  sweep:
    dir: ${sweep_folder:${output},${name}}
    subdir: ${hydra.job.num}
