"""New processes, for what a process can do only once."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

import hig_sym

PACKAGE = Path(hig_sym.__file__).parent
ON_X86_LINUX = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="written for Linux on x86-64"
)


def output_of(script, folder, *arguments, **environment):
    """The JSON that a script prints, when it runs in `folder` with that as its cache."""
    finished = subprocess.run(
        [sys.executable, "-c", script, *arguments],
        env=os.environ | {"HIG_SYM_CACHE": str(folder), "PYTHONPATH": str(PACKAGE.parent)} | environment,
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)
