import math
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy.native import elementary, vector_math
from simstudy.native.routine import DOUBLES, Routine, routine_type
from simstudy.native.vectors import DOUBLE, SINGLE


@numba.njit
def exp_expm1_log(x):
    return vector_math.exp(x), vector_math.expm1(x), vector_math.log(x)


@given(st.floats(-700, 700, allow_subnormal=False))
def test_exp_matches_the_c_library(x):
    exp, expm1, _ = exp_expm1_log(x)
    assert exp == pytest.approx(math.exp(x), rel=1e-13, abs=0)
    assert expm1 == pytest.approx(math.expm1(x), rel=1e-13, abs=0)


@given(st.floats(1e-300, 1e300) | st.floats(0.5, 2))
def test_log_matches_the_c_library(x):
    assert exp_expm1_log(x)[2] == pytest.approx(math.log(x), rel=1e-13, abs=0)


def test_what_has_no_logarithm_gives_nan():
    assert all(math.isnan(exp_expm1_log(x)[2]) for x in (0.0, -1.0, math.nan))
    assert math.isnan(exp_expm1_log(math.nan)[0])


@pytest.mark.parametrize(("element", "error"), [(DOUBLE, 1e-13), (SINGLE, 1e-5)], ids=["double", "single"])
@pytest.mark.parametrize("name", ["exp", "expm1", "log", "sin", "cos"])
def test_vectors_of_either_precision_match_numpy(name, element, error):
    def write(code, values, count):
        for first in code.range(0, count, 8):
            own = values.at(first, width=8, element=element)
            own[0] = getattr(elementary, name)(own[0])

    given = np.random.default_rng(0).uniform(-30, 30, 4000).astype(np.float32).astype(float)
    given = np.exp2(np.round(given)) * 1.375 if name == "log" else given
    computed = given.copy()
    Routine(f"test_{name}_{element}", routine_type(DOUBLES, numba.int64), write)(computed, len(given))
    assert computed == pytest.approx(getattr(np, name)(given), rel=error, abs=error * (name in ("sin", "cos")))


def python(code, **environment):
    options = {"capture_output": True, "text": True, "check": True, "env": os.environ | environment}
    return subprocess.run([sys.executable, "-c", code], **options)


def test_a_second_process_compiles_nothing():
    code = """
import sys
import simstudy
from simstudy.fitting.registry import METHODS
from simstudy.fitting.problem.problem import compiled_parts
from simstudy.native.jit import Compiled
from simstudy.models.library import get_model
parts = compiled_parts([get_model("holling2").system], [METHODS["x2_omega"]])
built = [part.build() for part in parts]
misses = [len(each.stats.cache_misses) for part, each in zip(parts, built) if isinstance(part, Compiled)]
print(sum(misses), "sympy" in sys.modules)
"""
    python(code)
    assert python(code).stdout.split() == ["0", "False"]


def test_a_cache_that_cannot_be_written_costs_a_warning(tmp_path):
    (tmp_path / "file").touch()
    code = """
from simstudy.models.kernels import kernel
from simstudy.models.library import get_model
print(kernel(get_model("holling2").system, "rates").build() > 0)
"""
    result = python(code, SIMSTUDY_CACHE=str(tmp_path / "file" / "cache"))
    assert result.stdout.strip() == "True"
    assert "Set SIMSTUDY_CACHE" in result.stderr


def test_a_cache_that_is_damaged_or_deleted_is_no_cache(tmp_path):
    (tmp_path / "mine.py").write_text("def double(x):\n    return 2 * x\n")
    code = """
import shutil
import numba
from mine import double
from simstudy.native.jit import Compiled, build_folder
from simstudy.native.routine import Routine, routine_type

def hits():
    written = []
    Routine("nothing", routine_type(), written.append)()
    function = Compiled(double, numba.float64(numba.float64))
    assert function(2.0) == 4.0
    return f"{1 - len(written)}{len(function.build().stats.cache_hits)}"

seen = [hits(), hits()]
for pattern, keep in (("*.nbi", 0), ("*.nbc", 99), ("*.o", 99)):
    for file in build_folder().rglob(pattern):
        file.write_bytes(file.read_bytes()[:keep])
    seen += [hits(), hits()]
shutil.rmtree(build_folder().parent.parent)
print(*seen, hits(), hits())
"""
    seen = python(code, SIMSTUDY_CACHE=str(tmp_path / "cache"), PYTHONPATH=str(tmp_path)).stdout.split()
    assert seen == ["00", "11", "10", "11", "10", "11", "01", "11", "00", "11"]


def test_unlike_processors_have_their_own_folders():
    code = "from simstudy.native.jit import build_folder; print(build_folder())"
    assert python(code).stdout != python(code, NUMBA_CPU_NAME="generic").stdout
