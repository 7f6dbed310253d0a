"""A search's programs as bytes, so that a worker runs exactly what the client would.

Addresses of machine code mean nothing in another process. They travel as descriptions of that code.
"""

import functools
import hashlib
import pickle
import zlib
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable

from hig_sym.jit.disposable import Disposable
from hig_sym.kernels.assembler import machine_for
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.machine import kernel_from
from hig_sym.kernels.program import Program
from hig_sym.kernels.programs import Programs
from hig_sym.kernels.space import Space


def stamp() -> bytes:
    """What the client puts in front of a message, for `check_stamp` on the worker."""
    return _fingerprint()


def check_stamp(message: bytes) -> None:
    # Another version might read the same tape or formula differently, and so prove something false.
    if not message.startswith(_fingerprint()):
        raise RuntimeError("a worker has another version of hig_sym than the client")


def pack(evaluators: Evaluators, space: Space) -> bytes:
    programs, kernels = evaluators.programs, _kernels(evaluators.programs)
    generated = {
        routine.name: evaluators.assembler.generate(routine).source
        for routine in evaluators.routines()
        if routine.name in kernels
        and kernels[routine.name] != machine_for("interval", routine.tape.body).address
    }
    return stamp() + zlib.compress(pickle.dumps((programs, space, generated)), 1)


def unpack(packed: bytes) -> tuple[Programs, Space]:
    check_stamp(packed)
    programs, space, generated = pickle.loads(zlib.decompress(packed.removeprefix(stamp())))
    for name in _kernels(programs):
        program = getattr(programs, name)
        if name in generated:
            address = _generated_kernel(generated[name], name).address_for(program.table)
        else:
            address = machine_for("interval", program.table).address
        programs = programs._replace(**{name: program._replace(kernel=address)})
    if programs.relaxation.address:
        from hig_sym.bounds.relaxation import ENTRY

        programs = programs._replace(relaxation=programs.relaxation._replace(address=ENTRY.address))
    return programs.for_another_thread(), space  # which also aligns the workspaces


def _kernels(programs: Programs) -> dict[str, int]:
    parts = programs._asdict().items()
    return {name: part.kernel for name, part in parts if isinstance(part, Program) and part.kernel}


@functools.lru_cache(maxsize=24)
def _generated_kernel(source: str, name: str) -> Disposable:
    return Disposable(kernel_from(source, name))


@functools.cache
def _fingerprint() -> bytes:
    return hashlib.sha256("".join(_sources(resources.files("hig_sym"))).encode()).digest()


def _sources(folder: Traversable) -> Iterator[str]:
    """The same texts in the same order on every platform, from a folder or a zip file."""
    for entry in sorted(folder.iterdir(), key=lambda each: each.name):
        if entry.is_dir():
            yield from _sources(entry)
        elif entry.name.endswith(".py"):
            yield entry.read_text("utf-8")
