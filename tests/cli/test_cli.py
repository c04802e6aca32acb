import json
import subprocess
import sys

import pytest
from command import run


def test_models_lists_parameters_and_variables(capsys):
    status, out, _ = run(capsys, "models")
    assert status == 0
    assert "glue-vacation" in out
    assert "orbit_given_idle" in out


def test_derive_in_each_format(capsys):
    words = ("derive", "mm1-retrial", "orbit.mean")
    assert "E[N_o] = rho^2*(gamma + mu)/(gamma*(1 - rho))" in run(capsys, *words)[1]
    assert r"\frac{\rho^{2}(\gamma + \mu)}" in run(capsys, *words, "--format", "latex")[1]
    assert "Differentiate once" in run(capsys, *words, "--steps")[1]
    scope = {"lambda_": 0.5, "mu": 1, "gamma": 0.8}
    exec(run(capsys, *words, "--format", "python")[1], scope)
    assert scope["orbit_mean"] == pytest.approx(1.125)


def test_derive_takes_parameters(capsys):
    out = run(capsys, "derive", "mg1", "wait.mean", "stability", "service=Deterministic(d)")[1]
    assert "rho*d/(2*(1 - rho))" in out
    assert "rho < 1" in out


def test_eval(capsys):
    words = (
        "eval",
        "mm1-retrial",
        "orbit.mean",
        "arrival_rate=1/3",
        "service_rate=1",
        "retrial_rate=1",
    )
    assert run(capsys, *words, "--digits", "40")[1].strip() == "0." + "3" * 40
    assert json.loads(run(capsys, *words, "--json")[1]) == {"orbit.mean": pytest.approx(1 / 3)}


def test_eval_labels_an_approximation(capsys):
    words = ["arrival_rate=0.3", "service=Exponential(1)", "retrial=Erlang(2,2)", "feedback=0.1"]
    assert (
        "approximate"
        in run(capsys, "eval", "feedback-retrial", "orbit.mean", *words, "approximation=corrected")[
            1
        ]
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("derive glue-vacaton X.mean", "Did you mean 'glue-vacation'"),
        ("derive mg1 sistem.mean", "Did you mean 'system'"),
        ("derive mg1 system.meen", "Did you mean 'mean'"),
        ("derive mg1 system", "Add a statistic"),
        ("derive mg1 system.moment(99999999)", "limited to 20"),
        ("derive mg1 system.moment(1.5)", "whole number"),
        ("derive mg1 system.mean service=Exponentail(1)", "Did you mean 'Exponential'"),
        ("derive mg1 system.mean service=Erlang(1)", "Erlang takes (k, rate)"),
        ("derive mg1 system.mean service=__import__('os')", "Unknown law"),
        ("derive mg1 system.mean arrival_rate=9**9**9", "Cannot read"),
        ("derive mg1 system.mean arrival_rate=1/0", "denominator"),
        ("derive mg1 system.mean arrival_rate=" + "[" * 5000, "levels of brackets"),
        ("eval mg1 system.mean arrival_rate=nan", "nan"),
        ("eval mg1 system.mean arrival_rate=-1", "must be positive"),
        ("eval mg1 system.mean arrival_rate=0.5", "needs a value for service"),
        ("eval mg1 system.mean arrival_rate=2 service=Exponential(1)", "unstable"),
        ("eval mg1 system.mean --digits 99999", "limited to 1000"),
    ],
    ids=lambda x: x[:50],
)
def test_bad_input_gives_one_message_and_status_2(capsys, words, message):
    status, out, err = run(capsys, *words.split())
    assert (status, out) == (2, "")
    assert message in err
    assert len(err.splitlines()) == 1


def test_import_loads_nothing_heavy():
    code = (
        "import sys, symqueue; print({'scipy', 'matplotlib', 'typer', 'lark'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
        == "set()\n"
    )
