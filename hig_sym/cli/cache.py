"""Show, fill or clear the folder of compiled code. Set HIG_SYM_CACHE to choose another folder.

hig-sym cache          where it is, and how large
hig-sym cache warm     compile all of the solver now, for example while building an image
hig-sym cache clear    delete the compiled code, and nothing else in the folder
"""

import argparse

from hig_sym.cli.output import Exit, as_json
from hig_sym.errors import InputError
from hig_sym.jit import cache
from hig_sym.jit.functions import compile_all


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=["show", "warm", "clear"], default="show")
    parser.add_argument("--json", action="store_true", help="print the folder and its size as JSON")


def run(arguments: argparse.Namespace) -> int:
    if arguments.action == "warm":
        compile_all()
    try:
        if arguments.action == "clear":
            for path in cache.files():
                path.unlink(missing_ok=True)
        sizes = [path.stat().st_size for path in cache.files()]
    except OSError as error:
        raise InputError(f"Cannot {arguments.action} the cache: {error}.") from None
    if arguments.json:
        print(as_json({"folder": str(cache.folder()), "files": len(sizes), "bytes": sum(sizes)}))
    else:
        print(f"{cache.folder()}\n{len(sizes):,} files, {sum(sizes) / 1e6:.1f} MB")
    return Exit.PROVEN
