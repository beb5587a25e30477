import sys
from pathlib import Path

# `python -m` looks for modules in the working folder first, where a user's random.py or dask/ would pass for a library.
if sys.path and Path(sys.path[0]) == Path.cwd() != Path(__file__).parent.parent:
    del sys.path[0]

if __name__ == "__main__":
    from simstudy.cli.app import run_as_program

    raise SystemExit(run_as_program())
