import runpy
from pathlib import Path

import pytest

from tests.jobs.test_roots import points


def test_an_arm_has_eight_poses():
    arm = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "arm_poses.py"))
    assert arm["poses"].success and len(arm["poses"].boxes) == 8
    for angles in points(arm["poses"]):
        assert arm["hand"](angles) == pytest.approx(arm["goal"], abs=1e-9)
