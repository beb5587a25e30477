import gc
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from matplotlib.backends.backend_pdf import FigureCanvasPdf

from simstudy.cli.app import main
from simstudy.experiment.series import Series
from simstudy.fitting.registry import METHODS
from simstudy.plots import style
from tests import reference

# Seeded, and with no deadline, since a first call may compile.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
FITTING_METHODS = [name for name in METHODS if name != "verdict"]
SLOW_FILES = (
    "test_sweeps",
    "test_232b896",
    "test_faults",
    "test_interface",
    "test_jars",
    "test_communities",
    "test_explanations",
    "test_identification",
    "test_real_studies",
)


def example_series(model, cv=0.0, seed=0, times=None):
    parameters = reference.EXAMPLES[model]
    times = np.linspace(0, 32, 20) if times is None else times
    path = reference.path(model, parameters, (parameters["N0"], parameters["P0"]), times)
    return Series(times, *(path * np.exp(cv * np.random.default_rng(seed).standard_normal(path.shape))).T)


def command(*arguments):
    return [sys.executable, "-m", "simstudy", *map(str, arguments)]


def run_process(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, text=True, timeout=240, **options)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run the command line in this process, in an empty folder. Returns (status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["simstudy", *map(str, arguments)])
        return main(), *capsys.readouterr()

    return run


def skip_figures(monkeypatch):
    """Drawing takes most of a small run's time."""
    monkeypatch.setattr("simstudy.studies.page.Page.draw", lambda *_: None)
    monkeypatch.setattr("simstudy.studies.identification.page._draw_quantiles", lambda *_: None)
    monkeypatch.setattr("simstudy.studies.identification.page._draw_slices", lambda *_: "")


@pytest.fixture
def no_figures(monkeypatch):
    skip_figures(monkeypatch)


@pytest.fixture(autouse=True)
def small_images(monkeypatch):
    monkeypatch.setitem(style.PARAMETERS, "savefig.dpi", 30)
    # The runs in processes of their own draw whole PDFs.
    monkeypatch.setattr(FigureCanvasPdf, "print_pdf", lambda _, path, **__: Path(path).write_bytes(b"%PDF"))


@pytest.fixture(autouse=True, scope="session")
def few_forks():
    """The other core has tests of its own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("simstudy.execution.cluster._LEAST_FOR_FORKS", 1.0)
        yield


def pytest_collection_modifyitems(items):
    """The files with few, slow tests go first, so that neither process is left alone with one at the end."""
    items.sort(key=lambda item: item.path.stem not in SLOW_FILES)
    # The libraries' objects live to the end, and the collector need not look at them again and again.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        assert not os.environ.get("CI"), "CI must have the shared folder"
        pytest.skip("needs the folder ../shared, which holds third-party data")
    return SHARED


@pytest.fixture(scope="session")
def optima(shared):
    return {entry["series"]: entry for entry in json.loads((shared / "optima.json").read_text())}
