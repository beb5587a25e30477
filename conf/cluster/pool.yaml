# Processes on this machine, without Dask. It is the default from Python, since a script then needs no __main__ guard.

kind: pool
workers: null
