import math
import os
import subprocess
import sys

import numba
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy.native import vector_math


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


def python(code, **environment):
    options = {"capture_output": True, "text": True, "check": True, "env": os.environ | environment}
    return subprocess.run([sys.executable, "-c", code], **options)


def test_a_second_process_compiles_nothing():
    code = """
from simstudy.fitting.methods import METHODS
from simstudy.fitting.objective import compiled_parts
from simstudy.models.library import get_model
parts = compiled_parts([get_model("holling2").system], [METHODS["x2_omega"]])
print(sum(len(part.build().stats.cache_misses) for part in parts))
"""
    python(code)
    assert python(code).stdout.strip() == "0"


def test_a_cache_that_cannot_be_written_costs_a_warning(tmp_path):
    (tmp_path / "file").touch()
    code = """
from simstudy.models.kernels import kernel
from simstudy.models.library import get_model
print(len(kernel(get_model("holling2").system, "rates").build().signatures))
"""
    result = python(code, SIMSTUDY_CACHE=str(tmp_path / "file" / "cache"))
    assert result.stdout.strip() == "1"
    assert "Set SIMSTUDY_CACHE" in result.stderr


def test_a_cache_that_is_damaged_or_deleted_is_no_cache(tmp_path):
    code = """
import shutil
from simstudy.models.kernels import kernel
from simstudy.models.library import get_model
from simstudy.native.jit import build_folder

def hits(model, meanwhile=lambda: None):
    kernel.cache_clear()
    compiled = kernel(get_model(model).system, "rates")
    meanwhile()
    return len(compiled.build().stats.cache_hits)

def damage(pattern, keep):
    for file in build_folder().rglob(pattern):
        file.write_bytes(file.read_bytes()[:keep])

def delete():
    shutil.rmtree(build_folder().parent.parent, ignore_errors=True)

seen = [hits("holling1"), hits("holling1")]
for pattern, keep in (("*.nbi", 0), ("*.nbc", 99), ("*.py", 99)):
    damage(pattern, keep)
    hits("holling1")
    seen.append(hits("holling1"))
print(*seen, hits("ratio1", delete), hits("constant"), hits("constant"))
"""
    assert python(code, SIMSTUDY_CACHE=str(tmp_path / "cache")).stdout.split() == list("01111001")


def test_unlike_processors_have_their_own_folders():
    code = "from simstudy.native.jit import build_folder; print(build_folder())"
    assert python(code).stdout != python(code, NUMBA_CPU_NAME="generic").stdout
