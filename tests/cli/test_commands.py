import json
import math
import os
import shlex
import signal
import subprocess
import sys

import pytest

from hig_sym.cli import _COMMANDS, main
from hig_sym.cli.notation import read_bounds, read_size

# Doubles settle nothing here, so the search goes on until it is stopped.
ENDLESS = ["minimize", "sin(x*y*z*u*v)^2 + cos(x*y*z*u*v + 1e-3*x)^2", *(f"{name}=0..90" for name in "xyzuv")]


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        return main(shlex.split(line)), *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("words", "ends"),
    [
        ("x=-10..10", ("-10", "10")),
        ("x=-10:10", ("-10", "10")),
        ("x=[-10,10]", ("-10", "10")),
        ("x=[-10, 10]", ("-10", "10")),
        ("x=(0,max(1,2))", ("0", "max(1,2)")),
        ("x=(1+2)..(3+4)", ("(1+2)", "(3+4)")),
        ("x=0.5..1e3", ("0.5", "1e3")),
        ("x=-inf..pi/2", ("-inf", "pi/2")),
    ],
)
def test_ways_to_write_bounds(words, ends):
    assert read_bounds(words.split()) == {"x": ends}


def test_sizes():
    assert [read_size(text) for text in ("500MB", "2GiB", "1.5k", "77")] == [5 * 10**8, 2**31, 1536, "77"]


@pytest.mark.parametrize(
    ("line", "optimum"),
    [
        ("minimize -x^2 x=-1..2", -4),
        ("minimize --rtol 1e-9 -x x=0..1 --workers -1 --max-memory 50MB --time-limit none --seed 3", -1),
        ("maximize x+y x=0..1 --subject-to '-x >= y - 1.5' y=1..1", 1.5),
        ("minimize '(n - 0.25)^2' n=-5..5 --integers n", 1 / 16),
        ("minimize 'a*x + c[2]' x=1..2 --parameter a=-2,c[1..2]=5,6", 2),
        ("minimize 'sum(x[i], i, 1, 3)' x[1..3]=1..2 --x0 1,2,1.5", 3),
        ("minimize 'x - θ' x=-1..0 θ=0..1 --x0 θ=0,x=-1 --method interval --engine tape", -2),
        ("minimize x x=1..2 --checkpoint run --all-optimizers --xtol 1e-3", 1),
    ],
)
def test_optimum(shell, line, optimum):
    status, out, err = shell(f"{line} --json")
    answer = strict(out)
    assert (status, err, answer["status"]) == (0, "", "optimal")
    assert answer["lower"] <= optimum <= answer["upper"] <= answer["lower"] + 1e-5


def test_a_formula_that_looks_like_an_option(shell):
    assert "[-1, -1]" in shell("minimize -- -h h=0..1")[1]


def test_infinities_in_json(shell):
    status, out, _ = shell("minimize sqrt(x) x=-2..-1 --json")
    assert (status, strict(out)["lower"]) == (0, "inf")


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("prove 'sin(x) <= x' x=0..10", 0),
        ("prove 'x^2 <= x' x=0..10 --given 'x <= 1'", 0),
        ("prove 'x^2 <= x' x=0..10", 1),
        (f"{shlex.join(ENDLESS)} --max-boxes 10", 3),
    ],
)
def test_exit_status(shell, line, status):
    assert shell(line)[0] == status


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "usage"),
        ("minimise x", "Did you mean 'minimize'"),
        ("minimize", "FORMULA"),
        ("minimize x + y x=0..1", "quotes"),
        ("minimize x x=5", "two ends"),
        ("minimize x x=0...5", "ambiguous"),
        ("minimize x x=0..1 x=0..2", "twice"),
        ("minimize x x=0..1 --time_limit 3", "Did you mean '--time-limit'"),
        ("minimize x x=0..1 --atol -1", "atol"),
        ("minimize x x=0..1 --plot out.txt", ".png"),
        ("minimize x x=0..1 --plot missing/out.png", "existing folder"),
        ("solve missing.toml", "missing.toml"),
        ("fit y~a*t missing.csv a=0..1", "missing.csv"),
        ("sweep a*x x=0..1", "what to sweep"),
        ("sweep a*x x=0..1 --parameter a=0..inf", "finite"),
    ],
)
def test_bad_input_gets_a_message(shell, line, words):
    status, out, err = shell(line)
    assert (status, out) == (2, "")
    assert words in err


@pytest.mark.parametrize("command", _COMMANDS)
def test_help_shows_an_example(shell, command):
    status, out, _ = shell(f"{command} --help")
    assert status == 0
    assert out.count(f"hig-sym {command}") >= 2


def test_solve_lets_the_command_line_override_the_file(shell, tmp_path):
    text = 'minimize = "a*x"\n[bounds]\nx = [1, 2]\n[parameters]\na = 1\n[options]\nmax_boxes = 0'
    (tmp_path / "p.toml").write_text(text)
    assert strict(shell("solve p.toml --parameter a=-3 --max-boxes 99 --json")[1])["fun"] == pytest.approx(-6)


def test_range(shell):
    answer = strict(shell("range sin(x) x=0..3 --json")[1])
    assert (answer["lower"], answer["upper"]) == pytest.approx((0, 1), abs=1e-6)


def test_mle_with_intervals_and_their_picture(shell, tmp_path):
    (tmp_path / "data.csv").write_text("t\n1\n2\n5\n")
    status, out, _ = shell("mle 'log(r) - r*t' data.csv --confidence 0.9 --json --plot profile.png")
    answer = strict(out)
    low, high = answer["confidence"]["intervals"]["r"]
    assert status == 0 and answer["free"] == ["r"] and 0 < low < 3 / 8 < high < 1
    assert (tmp_path / "profile.png").read_bytes().startswith(b"\x89PNG")
    assert "90% profile interval" in shell("mle 'log(r) - r*t' data.csv --confidence 0.9")[1]


def test_fit_with_a_picture(shell, tmp_path):
    (tmp_path / "data.csv").write_text("T;Y\n1;0,5\n2;1,0\n")
    status, out, _ = shell("fit 'y ~ a*t' data.csv a=0..9 --loss max --json --plot fit.png")
    assert (status, strict(out)["x"]) == (0, pytest.approx([0.5]))
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_sweep(shell, tmp_path):
    out = shell("sweep a+b*x x=1..2 --parameter a=0..1 --parameter b=1,pi --steps 3 --json --csv t.csv")[1]
    rows = strict(out)
    assert [row["fun"] for row in rows] == pytest.approx([a + b for a in (0, 0.5, 1) for b in (1, math.pi)])
    assert rows[3]["parameters"] == {"a": 0.5, "b": "pi"}
    assert (tmp_path / "t.csv").read_text().startswith("a,b,status,lower,upper,x\n0,1,optimal,")


def test_compile_prints_python(shell):
    status, out, _ = shell("compile 'a*x^2 + sin(x)' x --parameters a")
    assert status == 0
    assert "def gradient" in out
    compile(out, "kernels", "exec")


def test_clearing_the_cache_spares_other_files(shell, tmp_path, monkeypatch):
    monkeypatch.setenv("HIG_SYM_CACHE", str(tmp_path))
    for name in ("my-notes.txt", f"advance-{'0' * 32}.code"):
        (tmp_path / name).write_text("abc")
    assert strict(shell("cache --json")[1]) == {"folder": str(tmp_path), "files": 1, "bytes": 3}
    shell("cache clear")
    assert [path.name for path in tmp_path.iterdir()] == ["my-notes.txt"]


@pytest.mark.skipif(sys.platform != "linux", reason="uses signals and a pseudo-terminal")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_progress_shows_on_a_terminal_and_a_signal_still_gets_the_enclosure(stop):
    terminal, errors = os.openpty()
    command = [sys.executable, "-m", "hig_sym", *ENDLESS, "--json"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=errors,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(errors)
        shown = b""
        while b"boxes" not in shown:
            shown += os.read(terminal, 1000)
        process.send_signal(stop)
        answer = strict(process.communicate()[0])
    os.close(terminal)
    assert b"gap" in shown
    assert (process.returncode, answer["status"]) == (130, "interrupted")
    assert -1 < answer["lower"] <= answer["upper"] <= 1.001


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (MemoryError(), 3, "ran out of memory"),
        (RecursionError("too deep"), 4, "RecursionError: too deep"),
        (OSError(28, "No space left on device"), 4, "No space left"),
        (AssertionError(), 4, "AssertionError"),
    ],
)
def test_a_failure_is_not_taken_for_a_refutation(error, status, words, shell, monkeypatch):
    def fail(_):
        raise error

    monkeypatch.setattr("hig_sym.cli.prove.run", fail)
    code, out, err = shell('prove "x >= 0" x=0..1')
    assert (code, out) == (status, "") and words in err and "Traceback" not in err
