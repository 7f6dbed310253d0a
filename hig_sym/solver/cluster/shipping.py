"""A search's programs as bytes, so that a worker runs exactly what the client would.

Addresses of machine code mean nothing in another process. They travel as descriptions of that code.
"""

import functools
import hashlib
import pickle
import zlib
from pathlib import Path

from hig_sym.jit.functions import Entry
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.machine import MACHINES, kernel_from
from hig_sym.kernels.program import Program
from hig_sym.kernels.programs import Programs
from hig_sym.kernels.space import Space


def pack(evaluators: Evaluators, space: Space) -> bytes:
    programs, tape = evaluators.programs, MACHINES["interval"].address
    generated = {
        routine.name: evaluators.assembler.generate(routine).source
        for routine in evaluators.routines()
        if _kernels(programs).get(routine.name, tape) != tape
    }
    return _fingerprint() + zlib.compress(pickle.dumps((programs, space, generated)), 1)


def unpack(packed: bytes) -> tuple[Programs, Space]:
    # Another version might read the same tape differently, and so prove something false.
    if not packed.startswith(_fingerprint()):
        raise RuntimeError("a worker has another version of hig_sym than the client")
    programs, space, generated = pickle.loads(zlib.decompress(packed.removeprefix(_fingerprint())))
    for name in _kernels(programs):
        kernel = _generated_kernel(generated[name], name) if name in generated else MACHINES["interval"]
        programs = programs._replace(**{name: getattr(programs, name)._replace(kernel=kernel.address)})
    if programs.relaxation.address:
        from hig_sym.bounds.relaxation import ENTRY

        programs = programs._replace(relaxation=programs.relaxation._replace(address=ENTRY.address))
    return programs.for_another_thread(), space  # which also aligns the workspaces


def _kernels(programs: Programs) -> dict[str, int]:
    parts = programs._asdict().items()
    return {name: part.kernel for name, part in parts if isinstance(part, Program) and part.kernel}


@functools.cache
def _generated_kernel(source: str, name: str) -> Entry:
    return kernel_from(source, name)


@functools.cache
def _fingerprint() -> bytes:
    sources = sorted(Path(__file__).parents[2].rglob("*.py"))
    return hashlib.sha256("".join(path.read_text("utf-8") for path in sources).encode()).digest()
