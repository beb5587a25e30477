"""What shares a process or a folder with simstudy must neither break it nor be changed by it."""

import subprocess
import sys

import hydra
from hydra.core.utils import JobRuntime

from simstudy.config.compose import from_values
from tests.conftest import run_process


def test_a_calling_hydra_application_keeps_its_state(tmp_path):
    (tmp_path / "mine.yaml").write_text("size: 3")
    with hydra.initialize_config_dir(str(tmp_path), job_name="mine", version_base="1.2"):
        JobRuntime().set("name", "mine")
        assert from_values("quick", {})["name"] == "quick"
        assert (str(hydra.version.getbase()), JobRuntime().get("name")) == ("1.2", "mine")
        assert hydra.compose("mine").size == 3


def test_a_folder_named_coverage_does_not_break_numba(tmp_path):
    (tmp_path / "coverage").mkdir()
    code = "import simstudy, numba; assert numba.njit(lambda: 3)() == 3"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0


def test_a_user_s_file_does_not_pass_for_a_library(tmp_path):
    (tmp_path / "yaml.py").write_text("raise SystemExit(9)")
    assert run_process("--help", cwd=tmp_path).returncode == 0
