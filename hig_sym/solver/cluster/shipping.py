"""A search's programs as bytes, so that a worker runs exactly what the client would.

Addresses of machine code mean nothing in another process. They travel as descriptions of that code.
"""

import functools
import hashlib
import pickle
import zlib
from pathlib import Path

from hig_sym.jit.functions import Entry
from hig_sym.kernels.machine import MACHINES, kernel_from
from hig_sym.kernels.program import Program
from hig_sym.search.formulas import Evaluators, Formulas
from hig_sym.search.space import Space


def pack(evaluators: Evaluators, space: Space) -> bytes:
    formulas, tape = evaluators.formulas, MACHINES["interval"].address
    generated = {
        routine.name: evaluators.assembler.generate(routine).source
        for routine in evaluators.routines()
        if _kernels(formulas).get(routine.name, tape) != tape
    }
    return _fingerprint() + zlib.compress(pickle.dumps((formulas, space, generated)), 1)


def unpack(packed: bytes) -> tuple[Formulas, Space]:
    # Another version might read the same tape differently, and so prove something false.
    if not packed.startswith(_fingerprint()):
        raise RuntimeError("a worker has another version of hig_sym than the client")
    formulas, space, generated = pickle.loads(zlib.decompress(packed.removeprefix(_fingerprint())))
    for name in _kernels(formulas):
        kernel = _generated_kernel(generated[name], name) if name in generated else MACHINES["interval"]
        formulas = formulas._replace(**{name: getattr(formulas, name)._replace(kernel=kernel.address)})
    if formulas.relaxation.address:
        from hig_sym.constraints.relaxation import ENTRY

        formulas = formulas._replace(relaxation=formulas.relaxation._replace(address=ENTRY.address))
    return formulas.for_another_thread(), space  # which also aligns the workspaces


def _kernels(formulas: Formulas) -> dict[str, int]:
    parts = formulas._asdict().items()
    return {name: part.kernel for name, part in parts if isinstance(part, Program) and part.kernel}


@functools.cache
def _generated_kernel(source: str, name: str) -> Entry:
    return kernel_from(source, name)


@functools.cache
def _fingerprint() -> bytes:
    sources = sorted(Path(__file__).parents[2].rglob("*.py"))
    return hashlib.sha256("".join(path.read_text("utf-8") for path in sources).encode()).digest()
