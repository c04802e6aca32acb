import json
import shutil
import subprocess

import pytest
from command import run

TRUE = r"L_o = \frac{\rho^2}{1-\rho}\frac{\mu+\gamma}{\gamma}"
ODD = r"[50%] $x_1$ & \input{a} <b> | #~^ θ 日"
CLAIMS = f"""
format = 1
title = '{ODD}'
note = '{ODD}'
model = 'mm1-retrial'
quantity = 'orbit.mean'
claims = [{{ label = 'true', formula = '{TRUE}' }}]

[[sections]]
title = '{ODD}'
quantity = 'busy.mean'
claims = [{{ label = '{ODD}', formula = '2 rho' }}, {{ label = '*', formula = 'rho' }}]
"""


@pytest.fixture
def claims(tmp_path):
    path = tmp_path / "claims.toml"
    path.write_text(CLAIMS, "utf-8")
    return path


@pytest.mark.parametrize(
    ("words", "status", "opening"),
    [
        (["orbit.mean", TRUE], 0, "proved"),
        (["busy.mean", "-1 + a", "--where", "a = 1 + b", "--where", "b = rho"], 0, "proved"),
        (["busy.mean", "-rho"], 1, "refuted"),
        (["busy.mean", "lambda/2", "service_rate=2"], 0, "proved"),
        (["stability", "lambda < mu"], 0, "proved"),
        (["stability", "lambda < gamma"], 1, "refuted"),
    ],
)
def test_check(capsys, words, status, opening):
    code, out, _ = run(capsys, "check", "mm1-retrial", *words)
    assert (code, out.partition(":")[0]) == (status, opening)


def test_check_as_json(capsys):
    code, out, _ = run(capsys, "check", "mm1-retrial", "busy.mean", "2 rho", "--json")
    record = json.loads(out)
    example = record["counterexample"]
    assert (code, record["status"], record["holds"]) == (1, "refuted", False)
    assert "factor 2" in record["suggestion"]
    assert float(example["claimed"]) == pytest.approx(2 * float(example["derived"]))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["check", "mm1-retrial", "orbit.mean", r"\frac{1}{"], "not closed"),
        (["check", "mm1-retrial", "orbit.maen", "1"], "Did you mean 'mean'"),
        (["check", "mm1-retrial", "orbit.mean", "1", "+", "rho"], "single quotes"),
        (["check", "mm1-retrial", "orbit.mean", "1", "--jsn"], "neither an option"),
        (["check", "mm1-retrial", "stability", "rho"], "inequality"),
        (["check", "mm1-retrial", "orbit.mean", "1", "--seconds", "0"], "seconds"),
        (["audit", "borst1994"], "Did you mean 'borst-1994'"),
        (["audit", "."], "not a regular file"),
        (["audit", "borst-1994", "--json", "--format", "latex"], "either"),
    ],
)
def test_bad_input_gives_one_message(capsys, words, message):
    code, out, error = run(capsys, *words)
    assert (code, out, error.count("\n")) == (2, "", 1)
    assert message in error


def test_the_exit_status_says_whether_all_claims_hold(capsys, claims):
    code, out, _ = run(capsys, "audit", claims)
    assert (code, out.splitlines()[-1]) == (1, "3 claims: 2 proved, 1 refuted.")
    claims.write_text(CLAIMS.replace("2 rho", "rho"), "utf-8")
    assert run(capsys, "audit", claims)[0] == 0


def test_a_shipped_source_by_name(capsys):
    code, out, _ = run(capsys, "audit", "mm1-retrial-lecture", "--json")
    failed = [claim["label"] for claim in json.loads(out)["claims"] if not claim["holds"]]
    assert (code, failed) == (1, ["C, after (8)"])


def test_markdown_keeps_text_as_text(capsys, claims):
    _, out, _ = run(capsys, "audit", claims, "--format", "markdown")
    assert "<b>" not in out
    assert {line.count("|") for line in out.splitlines() if line.startswith("|")} == {5}


def test_an_output_is_replaced_only_by_force_and_never_the_input(capsys, claims, tmp_path):
    report = tmp_path / "report.txt"
    report.write_text("mine")
    assert run(capsys, "audit", claims, "-o", report)[0] == 2
    assert report.read_text() == "mine"
    assert run(capsys, "audit", claims, "-o", report, "--force")[0] == 1
    assert "refuted" in report.read_text("utf-8")
    assert run(capsys, "audit", claims, "-o", claims, "--force")[0] == 2
    assert claims.read_text("utf-8") == CLAIMS


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_report_compiles(capsys, claims, tmp_path):
    run(capsys, "audit", claims, "--format", "latex", "-o", tmp_path / "report.tex")
    assert r"\input" not in (tmp_path / "report.tex").read_text()
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60)
    assert done.returncode == 0, done.stdout[-800:]
