import shutil

import pytest

from hig_sym.cli import main
from hig_sym.jit import functions


@pytest.fixture
def folder(tmp_path, capsys):
    """A cache of the test's own, with the solver in it."""
    assert main(["cache", "warm"]) == 0
    capsys.readouterr()
    for entry in functions._entries:
        shutil.copy(entry._slot().path, tmp_path)
    return tmp_path
