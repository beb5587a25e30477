"""Stale machine code gives wrong numbers in silence, so whatever goes into it must change the cache's folder."""

import re
import tomllib

import llvmlite.binding
import pytest
from packaging.requirements import Requirement

from simstudy.native import jit
from simstudy.util.folders import PACKAGE
from tests.conftest import ROOT

folder_now = jit.build_folder.__wrapped__


@pytest.mark.parametrize(
    ("source", "matters"),
    [("fitting/box.py", True), ("series.py", True), ("a_new_package/constants.py", True), ("cli/app.py", False)],
)
def test_an_edit_to_a_constant_that_compiled_code_could_import_changes_the_folder(
    tmp_path, monkeypatch, source, matters
):
    monkeypatch.setattr(jit, "PACKAGE", tmp_path)
    (tmp_path / source).parent.mkdir(exist_ok=True)
    (tmp_path / source).write_text("LOW = 1")
    before = folder_now()
    (tmp_path / source).write_text("LOW = 2")
    assert (folder_now() != before) == matters


def test_the_packages_that_are_left_out_compile_nothing():
    compiles = re.compile(r"^(import|from) (numba|llvmlite)|^from simstudy\.native\.(?!lanes|jit import Build)", re.M)
    sources = [path for name in jit.ABOVE_COMPILED_CODE for path in (PACKAGE / name).rglob("*.py")]
    assert sources
    assert [path for path in sources if compiles.search(path.read_text(encoding="utf-8"))] == []


def test_another_operating_system_on_the_same_processor_has_its_own_folder(monkeypatch):
    before = folder_now()
    monkeypatch.setattr(llvmlite.binding, "get_process_triple", lambda: "x86_64-unknown-freebsd")
    assert folder_now() != before


@pytest.mark.parametrize("library", ["numba", "llvmlite", "numpy", "sympy"])
def test_so_has_another_version_of_a_library_that_writes_the_code(monkeypatch, library):
    before = folder_now()
    installed = jit.version
    monkeypatch.setattr(jit, "version", lambda name: "99" if name == library else installed(name))
    assert folder_now() != before


@pytest.mark.parametrize(("machine", "newest"), [("x86_64", "0.62.1"), ("arm64", "0.68.1")])
def test_a_mac_is_given_a_numba_that_has_wheels_for_it(machine, newest):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    offered = ["0.62.1", "0.63.0", "0.68.1", "1.0"]
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    for requirement in map(Requirement, project["dependencies"]):
        if requirement.name == "numba" and (not requirement.marker or requirement.marker.evaluate(mac)):
            offered = list(requirement.specifier.filter(offered))
    assert offered[-1] == newest
