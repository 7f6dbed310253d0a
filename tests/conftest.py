import signal
from collections import Counter

import pytest

from hig_sym.jit.functions import compile_all
from hig_sym.ledger.ledger import Ledger

_TALLY = Counter()


def pytest_configure(config):
    # A shell starts background jobs with Ctrl-C ignored, and several tests send one.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_sessionstart(session):
    """Compile first, so that no test sees the notice or waits for it."""
    compile_all()


@pytest.fixture(autouse=True)
def bounds_never_cross(monkeypatch):
    """A result's `lower` is clipped to its `upper`, which would hide a false bound in any test's solve."""
    close = Ledger.close

    def checked_close(ledger):
        close(ledger)
        assert ledger.unclipped_lower <= ledger.upper, ledger.reason

    monkeypatch.setattr(Ledger, "close", checked_close)


def pytest_addoption(parser):
    parser.addoption(
        "--effort",
        type=int,
        default=1,
        help="multiply the number of random samples and solves; 100 is the long run",
    )
    parser.addoption("--first-seed", type=int, default=0, help="try other random samples and solves")


def pytest_generate_tests(metafunc):
    """A test that takes `round_seed` runs once for each unit of effort."""
    if "round_seed" in metafunc.fixturenames:
        first, effort = metafunc.config.getoption("first_seed"), metafunc.config.getoption("effort")
        metafunc.parametrize("round_seed", range(first, first + effort), scope="module")


def pytest_runtest_logreport(report):
    if report.when == "call":
        for name, count in report.user_properties:
            if isinstance(count, int):
                _TALLY[name] += count


def pytest_terminal_summary(terminalreporter):
    """Add up the counts that tests report with `record_property`."""
    for name, count in _TALLY.items():
        terminalreporter.write_line(f"{name}: {count:,}")
