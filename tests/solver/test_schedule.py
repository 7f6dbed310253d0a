"""Each strategy gets the share that its row says, and the result shows what it did with it."""

import json

import hig_sym
from hig_sym.cli import main
from tests.solver.long_runs.known import ring


def by_name(result):
    return {each.name: each for each in result.stats.strategies}


def test_the_strategies_account_for_every_box_and_gain():
    chain = "sum(sin(5*x[i] + x[i+1]^2) + x[i]*x[i+1]/9, i, 1, 7)"
    result = hig_sym.minimize(chain, {"x[1..8]": (-2, 3)})
    each = by_name(result).values()
    assert by_name(result)["decomposition"].bounds > 0 and by_name(result)["local search"].bounds == 0
    assert sum(one.boxes for one in each) == result.stats.boxes
    assert sum(one.seconds for one in each) <= result.stats.seconds
    _, first_lower, first_upper = result.history[0]
    assert sum(one.bound_gain for one in each) >= result.lower - first_lower - 1e-9 > 0
    assert sum(one.point_gain for one in each) >= first_upper - result.upper - 1e-9
    assert json.loads(json.dumps(result.to_dict()))["stats"] == result.to_dict()["stats"]


def test_a_share_is_kept():
    work = by_name(hig_sym.solve(ring(7).problem, max_boxes=300_000))
    assert 0.03 < work["genetic algorithm"].work / work["branch and bound"].work < 0.06


def test_the_method_picks_the_table():
    def names(method):
        return set(by_name(hig_sym.solve(ring(7).problem, max_boxes=30_000, method=method)))

    assert names("hig") == {"branch and bound", "genetic algorithm"}
    assert names("auto") - names("interval") == {"genetic algorithm"}


def test_verbose_shows_the_table_beside_the_answer(capsys):
    assert main(["minimize", "x*sin(x)", "x=0..9", "--verbose", "--json"]) == 0
    answer, table = capsys.readouterr()
    boxes = json.loads(answer)["stats"]["boxes"]
    [row] = [line for line in table.splitlines() if line.startswith("opening")]
    assert row.split()[3] == str(boxes) and "rests on interval bounds" in table
