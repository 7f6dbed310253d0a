"""Run the HIG paper's experiments again, and print our figures beside the published ones.

hig-sym paper
hig-sym paper levy --plot levy.png
"""

import argparse

from hig_sym.cli.output import as_json
from hig_sym.errors import InputError, did_you_mean, shown
from hig_sym.paper.experiments import rerun
from hig_sym.paper.published import STUDIES, Study
from hig_sym.paper.table import report

_BY_NAME = {study.name.lower(): study for study in STUDIES}
_NAMES = ", ".join(_BY_NAME)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help=f"any of {_NAMES} (default: all)")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    parser.add_argument("--plot", metavar="FILE", help="draw the boxes and the population of one run each")


def run(arguments: argparse.Namespace) -> int:
    studies = [_study(name) for name in arguments.problems or _BY_NAME]
    if arguments.plot:
        _plot(studies, arguments.plot)
    reruns = [rerun(study) for study in studies]
    print(as_json({"problems": [each.to_dict() for each in reruns]}) if arguments.json else report(reruns))
    return 0


def _study(name: str) -> Study:
    if name.lower() not in _BY_NAME:
        hint = did_you_mean(name, _BY_NAME) or f" Its problems are {_NAMES}."
        raise InputError(f"The paper has no problem {shown(name)}.{hint}")
    return _BY_NAME[name.lower()]


def _plot(studies: list[Study], path: str) -> None:
    try:
        from hig_sym.paper.figure import draw
    except ImportError:
        raise InputError("--plot needs Matplotlib. Install hig-sym[plot].") from None
    figure = draw(studies)
    try:
        figure.savefig(path)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot save the picture as {shown(path)}: {error}") from None
