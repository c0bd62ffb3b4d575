"""Labels that state an option's value stay true when the option changes."""

import json
from pathlib import Path

import pytest

from cocons.experiments.planning.labels import template_of

OPTIONS = {"k1": 3.0, "k2": 3.0, "rule": "a_b", "mu": 1, "on": True}


@pytest.mark.parametrize(
    ("label", "key", "template"),
    [
        ("es-1_k1-3", "k1", "es-1_k1-{k1}"),
        ("es-1_k1-3.0_k2-3", "k2", "es-1_k1-3.0_k2-{k2}"),
        ("es-1_rule-a_b_k2-3", "rule", "es-1_rule-{rule}_k2-3"),
        ("AL k1=3, k2=3", "k1", "AL k1={k1}, k2=3"),
        ("κ=3 (true)", "on", "κ=3 ({on})"),
        ("κ=3 (true)", "k1", "κ={k1} (true)"),
        ("v3 of 3.5 and 30", "k1", "v3 of 3.5 and 30"),
        ("es-1", "mu", "es-1"),
    ],
)
def test_a_labels_value_is_found(label, key, template):
    assert template_of(label, key, OPTIONS, "es-1") == template


def test_an_unclear_label_is_refused():
    with pytest.raises(ValueError, match="old value of k1"):
        template_of("3 by 3", "k1", OPTIONS, "es")


def test_replace_leaves_no_stale_label(cocons, small):
    def sigmas(*words):
        assert cocons("run", *words, "--no-report", "--jobs", 1).code == 0
        solvers = json.loads(Path("out/manifest.json").read_text())["solvers"]
        assert {path.name for path in Path("out/data").iterdir()} == solvers.keys()
        return {label: solver["options"]["sigma"] for label, solver in solvers.items()}

    first = sigmas(*small, "--functions", 1, "--instances", 1, "--option", "sigma=3,10,20")
    assert sigmas("out", "--option", "sigma=3", "--solvers", "walker_sigma-10") == first
    assert sigmas("out", "--option", "sigma=5,20", "--replace") == {
        "walker_sigma-5": 5,
        "walker_sigma-20": 20,
    }
