app_name: simstudy
header: ""
footer: ""
template: |
  simstudy: can a noisy predator-prey time series tell which model made it?

  Usage: python -m simstudy [+experiment=NAME] [KEY=VALUE ...]

  Experiments:
  ${experiments:}

  Examples:
    python -m simstudy +experiment=analyse data.path=counts.csv data.prey=Hare data.predator=Lynx
    python -m simstudy 'models=[holling2,ratio2,mine.yaml]'
    python -m simstudy +experiment=high_noise design.parameter_sets=100 seed=1 output=outputs/mine
    python -m simstudy +experiment=high_noise 'methods=[x2_omega,x2_nu]' cluster.workers=1
    python -m simstudy -m +experiment=high_noise noise.cv=0.1,0.2

  The same command with the same output=FOLDER resumes or extends a run.

  Options:
    cluster=NAME       local (the default), pool, serial, remote or slurm
    --cfg job          print an experiment's keys and their values, and stop
    -m                 one run for each comma-separated value
    --config-dir DIR   also look for experiments in DIR/experiment/
    --hydra-help       Hydra's other options
