# No Dask: every task runs in this process, for debugging.

kind: serial
