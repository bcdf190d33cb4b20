"""Running `promtool test rules` on the deployed rules."""

import subprocess

import yaml

from tests.support.monitoring import DEPLOY
from tests.support.tools import tool

RULES = DEPLOY / "prometheus/rules.yml"


def scenario(series, step_minutes=1, **checks):
    """`series` has promtool's notation for values, by selector."""
    inputs = [{"series": name, "values": values} for name, values in series.items()]
    return {"interval": f"{step_minutes}m", "external_url": "http://p", "input_series": inputs, **checks}


def run_rule_tests(directory, *scenarios, every="30s", more_rules=()):
    path = directory / "test.yml"
    files = [str(each) for each in (*more_rules, RULES)]
    path.write_text(yaml.safe_dump({"rule_files": files, "evaluation_interval": every, "tests": list(scenarios)}))
    result = subprocess.run([tool("promtool"), "test", "rules", path], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def assert_spells(directory, series, spells, until, step_minutes=1, more_rules=()):
    """Each ALERTS selector of `spells` has an alert firing in its (first, last) spans of minutes, and at no other time.

    There is one sample and one evaluation a step, so `keep_firing_for` adds at least one step.
    """
    checks = []
    for selector, spans in spells.items():
        firing = f'ALERTS{{alertstate="firing",{selector}}}'
        # From half a step early: Prometheus 2 and 3 differ on a range's first instant.
        counts = [
            (f"{firing}[{(last - first) * 60 + step_minutes * 30}s]", last, (last - first) // step_minutes + 1)
            for first, last in spans
        ]
        counts.append((f"{firing}[{until + 1}m]", until, sum(count for _, _, count in counts)))
        checks += [
            {
                "expr": f"sum(count_over_time({samples})) or vector(0)",
                "eval_time": f"{minute}m",
                "exp_samples": [{"labels": "{}", "value": count}],
            }
            for samples, minute, count in counts
        ]
    test = scenario(series, step_minutes, promql_expr_test=checks)
    run_rule_tests(directory, test, every=f"{step_minutes}m", more_rules=more_rules)
