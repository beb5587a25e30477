# Workers as SLURM jobs, through dask-jobqueue.

kind: jobqueue
# The class of dask-jobqueue, such as SLURMCluster or PBSCluster.
system: SLURMCluster
# The jobs that run at a time.
jobs: 4
# Any argument of that class.
job:
  # The queue or partition.
  queue: null
  # The account that is charged.
  account: null
  # The cores of one job.
  cores: 8
  # The workers of one job. Each should have one core.
  processes: ${.cores}
  # The memory of one whole job.
  memory: 8GB
  # The time limit of one job. In a file it needs quotes, or YAML reads a number.
  walltime: "01:00:00"
  # Arguments of Dask's scheduler.
  scheduler_options:
    dashboard_address: 127.0.0.1:8787
