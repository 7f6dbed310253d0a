"""Our figures beside the published ones, as plain text."""

from collections.abc import Sequence

from hig_sym.paper.experiments import RUNS, Rerun
from hig_sym.paper.published import PhaseOne, Score
from hig_sym.paper.settings import TOLERANCE

_LEGEND = f"""\
Each method had {RUNS} seeded runs. Published figures are in brackets, and a dash stands for none.
IFE, IGE   interval function and gradient evaluations
NS         runs that stopped within {TOLERANCE} of the minimum (HP, RP: that came so close within TT trials)
wrong      runs that stopped anywhere else
ENES       the GA's evaluations in all runs, divided by NS
MNE, BV    the most evaluations in one run, and the best value
HP, RP     the GENESIS-style GA, from HIG's population and from a random one
sound HIG  minimize(method="hig"), the only one of these whose stop is a proof"""


def report(reruns: Sequence[Rerun]) -> str:
    return "\n\n".join([*map(_section, reruns), _LEGEND])


def _section(rerun: Rerun) -> str:
    study = rerun.study
    rows = [["", "NS", "wrong", "ENES", "MNE", "BV"]]
    rows += [[method, *_cells(score, study.scores.get(method))] for method, score in rerun.scores.items()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    intervals, gradients = rerun.sound_evaluations
    return "\n".join(
        [
            f"{study.name}: minimum {study.minimum:.7g}, eps {study.eps:g}, TT {study.trials}",
            f"  Phase 1: {_phase_one(rerun.phase_one)}",
            f"          ({_phase_one(study.phase_one)})",
            *("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
            f"  Sound HIG took IFE {intervals:.0f} and IGE {gradients:.0f} a run, in both phases.",
        ]
    )


def _phase_one(figures: PhaseOne) -> str:
    boxes, intervals, gradients, lower, upper = figures
    bounds = "" if lower is None else f", bounds {lower:.7g} to {upper:.7g}"
    return f"boxes {boxes}, IFE {intervals}, IGE {gradients}{bounds}"


def _cells(ours: Score, published: Score | None) -> list[str]:
    def beside(name: str, style: str) -> str:
        cell = _number(getattr(ours, name), style)
        return cell if published is None else f"{cell} ({_number(getattr(published, name), style)})"

    return [
        beside("successes", "d"),
        _number(ours.wrong_stops, "d"),
        beside("evaluations_per_success", ".0f"),
        beside("most_evaluations", "d"),
        beside("best_value", ".4f"),
    ]


def _number(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)
