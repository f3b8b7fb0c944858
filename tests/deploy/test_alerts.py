"""Plays series through Prometheus's own rule engine, one sample a minute, and asks which alerts fire."""

import json
import re
import subprocess
from pathlib import Path

import pytest
import yaml
from fastapi import FastAPI
from httpx import ASGITransport, AsyncClient

from heatplan.daemon.monitoring import Monitoring
from heatplan.daemon.monitoring.metrics import ALERT_KINDS
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import Database
from tests import programs
from tests.books import ROOT
from tests.services import needed

RULES = Path(__file__).parents[2] / "deploy" / "prometheus" / "alerts.yml"
ALERTS = {rule["alert"]: rule for rule in yaml.safe_load(RULES.read_text())["groups"][0]["rules"]}


def series(name, instance="a", plant="north", **labels):
    pairs = {"plant": plant, "instance": instance, **labels}.items()
    return f"heatplan_{name}{{{','.join(f'{key}={json.dumps(value)}' for key, value in pairs)}}}"


QUIET = "outbox_age_seconds unplanned_age_seconds consumer_lag stale_groups waiting_orders late_tonnes"
HEALTHY = {
    series("leader"): "1x90",
    series("leader", "b"): "0x90",
    series("leader", "c", "south"): "1x90",
    series("waiting_orders", "c", "south"): "0x90",
    series("broker_up"): "1x90",
    series("database_up"): "1x90",
    **{series(name, instance): "0x90" for name in QUIET.split() for instance in "ab"},
    series("start_time_seconds"): "-86400x90",
    series("stalled", work="intake"): "0x90",
    series("terms_total"): "9x90",
    series("dead_letters_total"): "3x90",
    series("solver_failures_total"): "0x90",
    series("alerts_total", kind="off-spec"): "0x90",
    series("replan_seconds_bucket", le="1"): "0+5x90",
    series("replan_seconds_bucket", le="30"): "0+5x90",
    series("replan_seconds_bucket", le="+Inf"): "0+5x90",
}

RESTARTED = {series("start_time_seconds"): "-86400x29 1790x60", series("terms_total"): "9x29 1x60"}
RESTARTED |= {series("dead_letters_total"): "3x29 0x60"}
RESET = series("alerts_total", kind="topic-reset")

# What differs from a healthy day, the minute to look at, and the one alert that fires then.
CASES = {
    "a healthy plant, and one that never had a standby": ({}, 80, None),
    "a failover": ({series("leader"): "1x9 0x80", series("leader", "b"): "0x10 1x80"}, 12, None),
    "a short broker outage": ({series("broker_up"): "1x9 0 0 1x80"}, 11, None),
    "a backlog that is read": ({series("consumer_lag"): "0x9 90000 50000 9000 0x80"}, 20, None),
    "an order just ahead of its prescription": ({series("waiting_orders"): "0x9 4x5 0x80"}, 14, None),
    "a restart that resets a counter": ({series("dead_letters_total"): "3x9 0x80"}, 12, None),
    "one solver failure": ({series("solver_failures_total"): "0x19 1x80"}, 22, None),
    "one plant of two is gone": ({series("leader", "c", "south"): "1x9 stale"}, 13, "HeatplanMissing"),
    "no daemon was ever seen": (dict.fromkeys(HEALTHY, "_"), 5, "HeatplanMissing"),
    "only standbys": ({series("leader"): "1x9 0x80"}, 13, "HeatplanNoLeader"),
    "the standby is gone": ({series("leader", "b"): "0x9 stale"}, 30, "HeatplanStandbyLost"),
    "a dead broker": ({series("broker_up"): "1x9 0x80"}, 13, "HeatplanBrokerDown"),
    "a dead database": ({series("database_up"): "1x9 0x80"}, 13, "HeatplanDatabaseDown"),
    "an ageing outbox": ({series("outbox_age_seconds"): "0+60x90"}, 5, "HeatplanOutboxStuck"),
    "an ageing change": ({series("unplanned_age_seconds"): "0+60x90"}, 7, "HeatplanPlanBehind"),
    "a replan that is held": (
        {series("plan_held"): "1x90", series("unplanned_age_seconds"): "0+60x90"},
        7,
        "HeatplanPlanHeld",
    ),
    "a standby with other settings": ({series("settings_differ", "b"): "1x90"}, 6, "HeatplanStandbyUnfit"),
    "a scrape without a token": ({series("waiting_orders", "c", "south"): "_"}, 6, "HeatplanScrapeNeedsToken"),
    "a lasting backlog": ({series("consumer_lag"): "0+2000x90"}, 12, "HeatplanIntakeBehind"),
    "a stale group": ({series("stale_groups"): "1x90"}, 6, "HeatplanStaleGroups"),
    "a failing solver": ({series("solver_failures_total"): "0+1x90"}, 10, "HeatplanSolverFailing"),
    "slow replans": ({series("replan_seconds_bucket", le="1"): "0x90"}, 40, "HeatplanReplansSlow"),
    "one dead letter": ({series("dead_letters_total"): "3x9 4x80"}, 11, "HeatplanDeadLetters"),
    "a missing prescription": ({series("waiting_orders"): "4x90"}, 61, "HeatplanOrdersWaiting"),
    "lateness that the next plans mend": ({series("late_tonnes"): "0x9 53x20 0x60"}, 29, None),
    "lateness that stays": ({series("late_tonnes"): "0x9 53x80"}, 41, "HeatplanOrdersLate"),
    "an off-spec heat": ({series("alerts_total", kind="off-spec"): "0x9 1x80"}, 11, "HeatplanPlannerNeeded"),
    "a short standstill": ({series("stalled", work="intake"): "0x9 1 0x80"}, 11, None),
    "a standstill": ({series("stalled", work="intake"): "0x9 1x80"}, 13, "HeatplanStandingStill"),
    "a lead that is lost every minute": ({series("terms_total"): "1+1x90"}, 10, "HeatplanLeadUnsteady"),
    "a quiet restart": (RESTARTED, 31, None),
    "an alert before the first scrape": ({RESET: "_x30 1x60"}, 31, "HeatplanPlannerNeeded"),
    "an alert again right after a restart": (RESTARTED | {RESET: "1x90"}, 31, "HeatplanPlannerNeeded"),
    "that alert a while later": (RESTARTED | {RESET: "_x30 1x60"}, 50, None),
    "a dead letter right after a restart": (
        RESTARTED | {series("dead_letters_total"): "3x90"},
        31,
        "HeatplanDeadLetters",
    ),
    "solver failures right after a restart": (
        RESTARTED | {series("solver_failures_total"): "_x30 3x60"},
        31,
        "HeatplanSolverFailing",
    ),
}


def promtool(*arguments):
    result = subprocess.run([needed(programs.promtool), *arguments], capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr


def test_every_alert_has_a_case():
    assert {alert for _, _, alert in CASES.values()} - {None} == set(ALERTS)


async def test_every_watched_metric_is_there_from_the_daemon_s_start():
    app = FastAPI()
    monitoring = Monitoring(Database(Settings(database={"url": "postgresql://127.0.0.1/"})), None)
    app.include_router(monitoring.router(lambda _: True))
    async with AsyncClient(transport=ASGITransport(app), base_url="http://127.0.0.1") as client:
        exposed = re.findall(r'(?m)^(\w+)\{.*plant="plant"', (await client.get("/metrics")).text)
    assert set(re.findall(r"heatplan_\w+", RULES.read_text())) <= set(exposed)


def test_every_kind_of_alert_has_its_series_and_its_row_in_the_manual():
    source = "".join(file.read_text() for file in (ROOT / "daemon").rglob("*.py"))
    constants = "".join(rf"|\b{name} = " for name in re.findall(r"Alert\(\s*kind=([A-Z_]+)", source))
    assert set(re.findall(rf'(?:Alert\(\s*kind=|_the_first\(\s*{constants})"([a-z-]+)"', source)) == set(ALERT_KINDS)
    manual = (ROOT / "docs/reference/alerts.md").read_text()
    first_cells = "".join(re.findall(r"(?m)^\|[^|]*", manual))
    assert [kind for kind in ALERT_KINDS if f"`{kind}`" not in first_cells] == []


def test_the_rules_are_well_formed():
    promtool("check", "rules", RULES)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_a_fault_fires_its_own_alert_and_a_hiccup_none(case, tmp_path):
    changes, minute, alert = CASES[case]
    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": f"{minute}m",
        "exp_samples": [{"labels": f'{{alertname="{alert}"}}', "value": 1}] if alert else [],
    }
    inputs = [{"series": name, "values": values} for name, values in (HEALTHY | changes).items()]
    test = {"interval": "1m", "input_series": inputs, "promql_expr_test": [firing]}
    (tmp_path / "test.yml").write_text(yaml.safe_dump({"rule_files": [str(RULES)], "tests": [test]}))
    promtool("test", "rules", tmp_path / "test.yml")
