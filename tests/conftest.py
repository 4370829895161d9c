import os
from pathlib import Path

import pytest
from hypothesis import settings

from amod_gym.base.files import home

ROOT = Path(__file__).parent.parent

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

# Tests get a home of their own, but keep the compiled kernels from one run to the next.
os.environ.setdefault("AMOD_GYM_CACHE", str(home()))
os.environ.setdefault("SDL_VIDEODRIVER", "dummy")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session", autouse=True)
def _private_home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AMOD_GYM_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of real networks and trips, which are not ours to ship."""
    folder = Path(os.environ.get("AMOD_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        pytest.skip("no real data: set AMOD_TEST_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def real_roads(real_data):
    """The id of the paper's real network, fetched."""
    from amod_gym.city.fetch import fetch_shenzhen

    fetch_shenzhen(real_data / "shenzhen")
    return "AMoD-ShenzhenRoads-v0"
