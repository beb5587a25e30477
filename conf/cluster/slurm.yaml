# Workers as SLURM jobs, through dask-jobqueue.
kind: jobqueue
system: SLURMCluster      # or another of its classes, such as PBSCluster
jobs: 4
job:                      # any argument of that class
  queue: null
  account: null
  cores: 8
  processes: ${.cores}    # one thread for each worker
  memory: 8GB             # for a whole job
  walltime: "01:00:00"    # in quotes, or YAML reads a number
  scheduler_options:
    dashboard_address: 127.0.0.1:8787
