import csv
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from simstudy.data import catalogue, downloads, published
from simstudy.data.api import read_series
from simstudy.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*Zeros have no logarithm")
LYNX_FILE = "hudson_bay_lynx_hare.csv"


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(downloads, "cache_folder", lambda: tmp_path / "cache")


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A folder, and the address on loopback that serves it."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (folder := tmp_path / "mirror").mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield folder, f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_addresses_are_pinned_and_hashes_are_those_of_the_copies(shared):
    with (shared / "data" / "SOURCES.csv").open() as file:
        listed = {row["file"]: row for row in csv.DictReader(file)}
    for name, source in downloads.sources().items():
        assert source.sha256 == listed[name]["sha256"]
        assert f"/{listed[name]['github_repository']}/{listed[name]['commit']}/" in source.address


def test_every_series_loads_and_agrees_with_independent_extractions(shared, optima):
    series = {name: read_series(name, dir=shared / "data") for name in catalogue.NAMES}
    for name in set(series) & set(optima):
        complete = series[name].abundances[~np.isnan(series[name].abundances).any(axis=1)]
        np.testing.assert_allclose(complete.T, [optima[name]["prey"], optima[name]["predator"]], rtol=1e-4)
    assert [sum(len(series[f"{lake}{year}"]) for year in range(84, 91)) for lake in ("paul", "tues")] == [111, 109]
    for name in (f"gauset2{letter}" for letter in "acdef"):
        assert len(series[name]) == published.verdicts().loc[name, "n"].iloc[0]


def test_nothing_is_fetched_unasked(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it tried the network"))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("it tried the network"))
    with pytest.raises(InputError, match=r"data\.download=true.*data\.dir"):
        read_series("lynx_hare")
    assert len(read_series("edPhy90")) == 14


def test_a_download_is_kept_for_later(shared, mirror):
    folder, address = mirror
    (folder / LYNX_FILE).write_bytes((shared / "data" / LYNX_FILE).read_bytes())
    assert read_series("lynx_hare", download=True, mirror=address).time[0] == 1900
    (folder / LYNX_FILE).unlink()
    assert len(read_series("lynx_hare")) == 21


def test_a_missing_or_altered_file_is_refused(mirror, tmp_path):
    folder, address = mirror
    with pytest.raises(InputError, match=r"404.*data\.dir"):
        read_series("lynx_hare", download=True, mirror=address)
    (folder / LYNX_FILE).write_text("Year,Lynx,Hare\n")
    with pytest.raises(InputError, match="SHA-256 is not that of the published file"):
        read_series("lynx_hare", download=True, mirror=address)
    assert not list((tmp_path / "cache").rglob("*.csv"))
    with pytest.raises(InputError, match="SHA-256 differs"):
        read_series("lynx_hare", dir=folder)
