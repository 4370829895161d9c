import threading
from dataclasses import replace
from functools import partial
from hashlib import sha256
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from city_import import town
from scipy.io import savemat
from typer.testing import CliRunner

from amod_gym import AmodError
from amod_gym.city import fetch, shenzhen
from amod_gym.cli.city import app


def publish(monkeypatch, **changes):
    changed = replace(fetch.PUBLISHED["shenzhen"], **changes)
    monkeypatch.setitem(fetch.PUBLISHED, "shenzhen", changed)


@pytest.fixture(autouse=True)
def _empty_home(tmp_path, monkeypatch):
    monkeypatch.setenv("AMOD_GYM_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def source(tmp_path, monkeypatch):
    """Two small files in the form of the real ones, pinned in their place."""
    savemat(tmp_path / "NODES.mat", {"Node": [[10.0, 20], [0, 0], [110, 20]]})
    savemat(tmp_path / "LINKS.mat", {"Link_1": [[3, 1, 120.5, 2]]})
    names = shenzhen.PUBLISHED.sha256
    publish(monkeypatch, sha256={n: sha256((tmp_path / n).read_bytes()).hexdigest() for n in names})
    return tmp_path


@pytest.fixture
def url(source, monkeypatch):
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=source)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/"
        publish(monkeypatch, url=address)
        yield address
        server.shutdown()


def test_download_then_fetch_again(source, url):
    result = CliRunner().invoke(app, "fetch shenzhen", catch_exceptions=False)
    assert "2 nodes" in result.output
    roads = shenzhen.fetched().roads
    assert town.streets(roads) == {(1, 3): 120.5, (3, 1): 120.5}
    np.testing.assert_array_equal(roads.xy_m, [[44, -30], [44, 70]])
    (source / "NODES.mat").unlink()
    assert fetch.fetch_shenzhen().roads.fingerprint == roads.fingerprint


def test_fetching_mends_a_damaged_copy(url):
    fetch.fetch_shenzhen()
    (shenzhen.fetched_folder() / "city.json").write_text("{")
    fetch.fetch_shenzhen()
    assert shenzhen.fetched().roads.node_count == 2


def test_a_changed_file_is_refused(source, url):
    (source / "LINKS.mat").write_text("<html>Sign in</html>")
    for place in (None, url, source):
        with pytest.raises(AmodError, match=r"LINKS\.mat is not the expected file"):
            fetch.fetch_shenzhen(place)
    assert not shenzhen.fetched_folder().exists()


def test_a_failed_download_points_to_the_other_way(url):
    with pytest.raises(AmodError, match=r"404.*--from"):
        fetch.fetch_shenzhen(f"{url}moved")


def test_the_real_files(real_data):
    roads = fetch.fetch_shenzhen(real_data / "shenzhen").roads
    assert (roads.node_count, len(roads.tail), round(roads.street_km)) == (1858, 2 * 2013, 237)
