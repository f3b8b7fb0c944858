import os
import subprocess
import sys

import pytest


def demo(tmp_path, **environment):
    options = {"env": os.environ | {"TMPDIR": str(tmp_path)} | environment, "cwd": tmp_path, "timeout": 400}
    result = subprocess.run(
        [sys.executable, "-m", "heatplan.daemon", "demo"], capture_output=True, text=True, **options
    )
    assert result.returncode == 0, result.stderr
    for words in ["Work order 0000001", "shrinks from", "revision 2", "starts and casts", "return to the pool"]:
        assert words in result.stdout
    assert list(tmp_path.iterdir()) == []
    return result


@pytest.mark.usefixtures("needs_local_kafka")
def test_the_demo_runs_on_its_own_services_whatever_the_caller_has_set(tmp_path):
    assert "read back from Kafka" in demo(tmp_path, HEATPLAN_PLANNING__HEAT_WEIGHT_T="nonsense").stdout


def test_without_java_the_demo_says_so_and_runs_on_postgresql_alone(tmp_path):
    result = demo(tmp_path, PATH=str(tmp_path), JAVA_HOME="")
    assert ("without Kafka" in result.stderr, "read back from the outbox" in result.stdout) == (True, True)
