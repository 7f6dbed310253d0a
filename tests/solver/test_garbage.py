"""Python's collector rests while a problem is set up, and is then as the caller had it."""

import gc

import pytest

import hig_sym
from hig_sym.garbage import without_collecting


@pytest.mark.parametrize("switch", [gc.enable, gc.disable])
def test_the_collector_is_left_as_it_was(switch):
    try:
        switch()
        assert not without_collecting(gc.isenabled)()
        with pytest.raises(hig_sym.InputError):
            hig_sym.minimize("x +", {"x": (0, 1)})
        assert gc.isenabled() == (switch is gc.enable)
    finally:
        gc.enable()
