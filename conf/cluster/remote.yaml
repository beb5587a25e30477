# A Dask scheduler that is running already. Its workers need simstudy, and none of the files of the run.
kind: remote
address: null   # such as tcp://HOST:8786
timeout: 10     # seconds to wait for it
