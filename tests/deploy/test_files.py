"""Holds the deployment files to the daemon: its settings, its version and its way of stopping."""

import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

from heatplan.daemon.settings.loading import load_settings

DEPLOY = Path(__file__).parents[2] / "deploy"
UNIT = DEPLOY / "systemd" / "heatplan.service"
STOP_SECONDS = 15
SECRET = "0123456789abcdef" * 2


def read(path):
    return (DEPLOY / path).read_text()


def image_variables():
    return dict(re.findall(r"(HEATPLAN_\w+)=(\S+)", read("Dockerfile")))


def settings_with(monkeypatch, variables, config=None):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    return load_settings(config)


def run(tool, *arguments):
    if not shutil.which(tool):
        pytest.skip(f"NO {tool.upper()}: this deployment file is not checked")
    result = subprocess.run([tool, *arguments], capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result.stderr
    return result


def test_compose_points_the_daemon_at_its_own_broker_and_publishes_only_on_loopback(monkeypatch):
    services = yaml.safe_load(re.sub(r"\$\{.*?\}", SECRET, read("compose.yaml")))["services"]
    settings = settings_with(monkeypatch, image_variables() | services["heatplan"]["environment"])
    assert f"://{settings.kafka.bootstrap_servers}," in services["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    assert services["heatplan"]["ports"][0].endswith(f":{settings.http.port}")
    assert all(port.startswith("127.0.0.1:") for service in services.values() for port in service.get("ports", []))


@pytest.mark.parametrize("folder", ["kubernetes", "systemd"])
def test_sample_settings_load_with_their_security_lines_switched_on(folder, monkeypatch, tmp_path):
    assert load_settings(DEPLOY / folder / "heatplan.toml").kafka.security_protocol == "PLAINTEXT"
    config = tmp_path / "heatplan.toml"
    config.write_text(re.sub(r"(?m)^# (?=\w+ = )", "", read(f"{folder}/heatplan.toml")))
    settings = settings_with(monkeypatch, {"HEATPLAN_KAFKA__SASL_PASSWORD": SECRET}, config)
    assert settings.kafka.security_protocol == "SASL_SSL"


def test_kubernetes_runs_this_version_on_the_image_s_port_with_its_settings_mounted():
    objects = {
        item["kind"]: item for item in yaml.safe_load_all(run("kubectl", "kustomize", DEPLOY / "kubernetes").stdout)
    }
    pod = objects["Deployment"]["spec"]["template"]["spec"]
    [container] = pod["containers"]
    assert container["image"].endswith(f":{version('heatplan')}")
    assert container["ports"][0]["containerPort"] == int(image_variables()["HEATPLAN_HTTP__PORT"])
    config = Path(container["args"][-1])
    [mount] = [mount["name"] for mount in container["volumeMounts"] if mount["mountPath"] == str(config.parent)]
    [volume] = [volume for volume in pod["volumes"] if volume["name"] == mount]
    assert volume["configMap"]["name"] == objects["ConfigMap"]["metadata"]["name"]
    assert config.name in objects["ConfigMap"]["data"]


def test_kubernetes_stops_every_daemon_before_it_starts_a_new_one():
    assert yaml.safe_load(read("kubernetes/deployment.yaml"))["spec"]["strategy"] == {"type": "Recreate"}


def test_systemd_understands_every_line_of_the_unit(tmp_path):
    # The check wants the program to exist. It reports an unknown line only as a warning.
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/heatplan/bin/heatplan", f'"{sys.executable}"'))
    assert UNIT.name not in run("systemd-analyze", "verify", unit).stderr


@pytest.mark.parametrize(
    ("path", "key"),
    [
        ("compose.yaml", "stop_grace_period"),
        ("kubernetes/deployment.yaml", "terminationGracePeriodSeconds"),
        ("systemd/heatplan.service", "TimeoutStopSec"),
    ],
)
def test_the_daemon_gets_time_to_stop_cleanly(path, key):
    assert int(re.search(rf"{key}\W+(\d+)", read(path))[1]) > STOP_SECONDS
