# A Dask cluster on this machine, listening on loopback only.

# Where tasks run. Choose it by cluster=local, pool, serial, remote or slurm.
kind: local
# The worker processes. With null there is one for each core, or none for work that is soon done.
workers: null
