# A Dask scheduler that is running already. Its workers need simstudy, and none of the files of the run.

kind: remote
# The scheduler's address, such as tcp://HOST:8786.
address: null
# The seconds to wait for the scheduler.
timeout: 10
