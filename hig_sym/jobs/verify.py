"""Check a certificate."""

import os
from typing import TYPE_CHECKING

from hig_sym.errors import InputError, shown
from hig_sym.jit.environment import in_standard_arithmetic
from hig_sym.reading.options import read_options

if TYPE_CHECKING:
    from hig_sym.checker import Verification


@in_standard_arithmetic
def verify(path: str | os.PathLike[str], *, workers: int = 1, progress: bool = False) -> "Verification":
    """Check the proof in a certificate, with no help from the solver, and say what it proves.

    The answer is true in a condition only for a valid proof. Otherwise it says where the proof fails, or why
    the file is no certificate.

    Args:
        path: A file that the option `certificate` wrote.
        workers: The number of processes, or -1 for all cores.
        progress: Whether to show how far a long check has come.
    """
    from hig_sym import checker
    from hig_sym.search.threads import usable_cores

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"verify takes the path of a file, not {shown(path)}.")
    options = read_options({"workers": workers, "progress": progress})
    count = usable_cores() if options.workers == -1 else min(options.workers, usable_cores())
    return checker.verify(path, workers=count, progress=options.progress)
