"""The error functions, by name."""

import copyreg

from simstudy.errors import InputError, suggest
from simstudy.fitting.filters import likelihood
from simstudy.fitting.losses import clutton_brock, log_error, slopes
from simstudy.fitting.losses.base import Method

METHODS = {
    method.name: method for method in (*log_error.METHODS, *clutton_brock.METHODS, *likelihood.METHODS, slopes.METHOD)
}


# Compiled code cannot be pickled, so a method travels by its name.
copyreg.pickle(Method, lambda method: (get_method, (method.name,)))


def get_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; {suggest(name, METHODS)}")
    return METHODS[name]
