# A Dask cluster on this machine, listening on loopback only.

# Where tasks run. Choose it by cluster=local, pool, serial, remote or slurm.
kind: local
# The worker processes. With null there is one for each core, and short work does without Dask.
workers: null
