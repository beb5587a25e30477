# A Dask cluster on this machine, listening on loopback only.
kind: local
workers: null   # one process each; null is one for each core
