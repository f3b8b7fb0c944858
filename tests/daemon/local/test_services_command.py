import shlex
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

pytestmark = pytest.mark.server


@contextmanager
def services(command):
    """Yield the process and the variables that it printed."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            lines = [shlex.split(process.stdout.readline()) for _ in range(2)]
            assert [words[:1] for words in lines] == [["export"], ["export"]]
            yield process, dict(words[1].split("=", 1) for words in lines)
        finally:
            process.kill()


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.usefixtures("needs_local_kafka")
def test_services_keep_their_folder_to_themselves_and_end_with_the_command(tmp_path):
    command = [sys.executable, "-m", "heatplan.daemon", "services", "--dir", tmp_path]
    with services(command) as (process, variables):
        url, servers = variables["HEATPLAN_DATABASE__URL"], variables["HEATPLAN_KAFKA__BOOTSTRAP_SERVERS"]
        ports = [urlsplit(url).port, urlsplit(f"//{servers}").port]

        second = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert (second.returncode, second.stdout) == (1, "")
        assert f"in use by another heatplan (process {process.pid})" in second.stderr
        assert all(map(answers, ports))

        process.kill()
        deadline = time.monotonic() + 30
        while any(map(answers, ports)):
            assert time.monotonic() < deadline, "a server outlived the command"
            time.sleep(0.05)

    with services(command) as (process, again):
        assert again == variables
        process.terminate()
        assert process.wait(60) == 0
        assert not any(map(answers, ports))
