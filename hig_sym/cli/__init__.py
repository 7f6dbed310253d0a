"""The `hig-sym` command.

Each subcommand is a module with `add_arguments(parser)` and `run(arguments) -> int`, imported only when
it is used. Its docstring is its help.
"""

import argparse
import contextlib
import importlib
import io
import os
import re
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from hig_sym.cli.output import Exit
from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.solver.checkpoint.signals import terminating_signals

_COMMANDS = {
    "minimize": "prove the global minimum of a formula",
    "maximize": "prove the global maximum of a formula",
    "range": "prove an interval that holds all of a formula's values",
    "prove": "prove an inequality, or refute it",
    "roots": "find every solution of some equations",
    "minimax": "prove the least worst case of a formula",
    "fit": "prove the best fit of a model to a CSV file",
    "mle": "prove the greatest likelihood of a CSV file",
    "sweep": "minimize for many values of the parameters",
    "solve": "solve the problem in a TOML file or an AMPL .nl file",
    "verify": "check a certificate, with no help from the solver",
    "compile": "compile a formula's kernels, and print their source",
    "paper": "rerun the experiments of the HIG paper",
    "check": "test a formula's enclosures against exact arithmetic",
    "cache": "show, fill or clear the folder of compiled code",
}

_OVERVIEW = """\
usage: hig-sym COMMAND ...

A global optimizer that proves its answer.

  hig-sym minimize "-x*sin(x) + y^2" x=-10..10 y=0..pi

commands:
{commands}

`hig-sym COMMAND --help` describes each, and `hig-sym --version` gives the version.
AMPL and Pyomo call `hig-sym MODEL -AMPL [key=value ...]`, which answers in MODEL.sol.

exit status:
  0    answered with a proof
  1    refuted, or a check failed
  2    bad input
  3    stopped with the gap open, or out of memory
  4    failed for another reason
  130  interrupted""".format(commands="\n".join(f"  {name:10}{text}" for name, text in _COMMANDS.items()))


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal can show a θ.
    try:
        with _shell_manners():
            status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except InputError as error:
        print(f"hig-sym: {error}", file=sys.stderr)
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        print("hig-sym: interrupted", file=sys.stderr)
        return Exit.INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.BROKEN_PIPE
    # Left to Python, these would end in status 1, and a script would take the claim for refuted.
    except MemoryError:
        print("hig-sym: ran out of memory. Lower --max-memory, or try a smaller problem.", file=sys.stderr)
        return Exit.GAP_OPEN
    except Exception as error:
        _report_failure(error)
        return Exit.FAILED
    return int(status)


def _report_failure(error: Exception) -> None:
    if sys.flags.dev_mode:
        traceback.print_exception(error)
    else:
        cause = traceback.format_exception_only(error)[0].strip()
        print(f"hig-sym: failed with {cause}\nSet PYTHONDEVMODE=1 to see where.", file=sys.stderr)


@contextlib.contextmanager
def _shell_manners() -> Iterator[None]:
    """A warning is one plain line, and a request to terminate still gets the enclosure, as Ctrl-C does."""
    numbers = terminating_signals() if threading.current_thread() is threading.main_thread() else []
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"hig-sym: {message}", file=sys.stderr)
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _run(words: list[str]) -> int:
    if not words:
        print(_OVERVIEW, file=sys.stderr)
        return Exit.BAD_INPUT
    name, *rest = words
    if "-AMPL" in words[:2]:
        return importlib.import_module("hig_sym.cli.ampl").run(words, f"hig-sym {_version()}")
    if name in ("-h", "--help", "help"):
        print(_OVERVIEW)
        return Exit.PROVEN
    if name in ("-v", "--version"):
        print(f"hig-sym {_version()}")
        return Exit.PROVEN
    if name not in _COMMANDS:
        hint = did_you_mean(name, _COMMANDS) or f" The commands are {', '.join(_COMMANDS)}."
        raise InputError(f"Unknown command {shown(name)}.{hint}")
    command = importlib.import_module(f"hig_sym.cli.{name}")
    parser = _Parser(
        f"hig-sym {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.add_arguments(parser)
    try:
        arguments = parser.parse_intermixed_args(_shielded(rest))
    except SystemExit:  # after --help
        return Exit.PROVEN
    return command.run(arguments)


class _Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.register("type", None, lambda word: word.removeprefix(" "))

    def error(self, message: str) -> NoReturn:
        unknown = re.match(r"unrecognized arguments:.*?(--[\w-]+)", message)
        hint = did_you_mean(unknown[1], re.findall(r"--[\w-]+", self.format_help())) if unknown else ""
        raise InputError(f"{message[0].upper()}{message[1:]}.{hint} See `{self.prog} --help`.")


def _shielded(words: list[str]) -> list[str]:
    """Hide the minus sign of a formula or a number from argparse, behind a space. Options have two."""
    end = words.index("--") if "--" in words else len(words)
    shielded = [f" {word}" if re.match(r"-(?!-[a-z]|h$)", word) else word for word in words[:end]]
    return shielded + [f" {word}" for word in words[end + 1 :]]


def _version() -> str:
    from importlib import metadata

    try:
        return metadata.version("hig-sym")
    except metadata.PackageNotFoundError:
        return "(not installed)"
