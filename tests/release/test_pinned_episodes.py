import numpy as np
import pytest
from release.pinned_episodes import EPISODES, pinned_file


@pytest.mark.parametrize("name", EPISODES)
def test_a_released_episode_stays_the_same(name):
    """Unless it corrects an error, a change that fails here needs a new version of the id."""
    played = EPISODES[name]()
    with np.load(pinned_file(name)) as pinned:
        for key, expected in pinned.items():
            assert (played[key].dtype, played[key].shape) == (expected.dtype, expected.shape), key
            # exp and log may differ in their last bit between platforms.
            slack = 2e-7 if expected.dtype == np.float32 else 1e-10
            np.testing.assert_allclose(played[key], expected, slack, slack, err_msg=key)
