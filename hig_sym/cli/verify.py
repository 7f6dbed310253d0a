"""Check a certificate, with no help from the solver, and print what it proves.

hig-sym minimize "x*sin(x)" x=0..10 --certificate proof.json
hig-sym verify proof.json

The exit status is 0 for a valid proof, 1 if it is refused and 2 if the file is no certificate.
"""

import argparse
import sys

from hig_sym.cli.output import add_output, show
from hig_sym.jobs.verify import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the certificate")
    add = parser.add_argument
    add("--workers", default=1, metavar="COUNT", help="processes, or -1 for all cores (default 1)")
    add("--progress", action=argparse.BooleanOptionalAction, help="count the steps (default: on a terminal)")
    add_output(parser, picture=False)


def run(arguments: argparse.Namespace) -> int:
    progress = sys.stderr.isatty() if arguments.progress is None else arguments.progress
    answer = verify(arguments.file, workers=arguments.workers, progress=progress)
    show(answer, arguments)
    return answer.exit_status
