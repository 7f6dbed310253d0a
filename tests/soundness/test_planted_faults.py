"""The faults of tests/planted_faults.py still fit the source."""

import ast

import pytest

from tests.planted_faults import FAULTS, ROOT


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_a_fault_has_exactly_one_place(fault):
    source = (ROOT / "hig_sym" / fault.file).read_text("utf-8")
    assert source.count(fault.right) == 1
    assert ast.dump(ast.parse(source.replace(fault.right, fault.wrong))) != ast.dump(ast.parse(source))
    assert (ROOT / fault.tests).exists()
