"""Java, and Apache Kafka's jars, which Maven fetches once into the user's cache."""

import hashlib
import os
import pwd
import re
import shutil
import sys
import tempfile
from functools import cache
from importlib.resources import files
from pathlib import Path

from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.process import run_step

_OLDEST_JAVA = 17
_POM = files(__package__).joinpath("pom.xml").read_bytes()

# A quick start matters more here than top speed.
_QUICK_START = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xms256m", "-Xmx768m")


def missing_tools() -> str | None:
    """Why no local broker can run, or None if one can."""
    java = _find_java()
    reasons = [_fault_of(java) if java else f"Java {_OLDEST_JAVA} or later is not installed"]
    if not (_cached_jars().is_dir() or shutil.which("mvn")):
        reasons.append("Maven (mvn), which fetches Kafka's jars once, is not installed")
    return ", and ".join(filter(None, reasons)) or None


def java_command() -> list[str]:
    """The start of a command that runs Java with Kafka's broker and client on the class path."""
    if reason := missing_tools():
        raise CommandError(f"Apache Kafka cannot run here: {reason}")
    jars = _cached_jars()
    if not jars.is_dir():
        _fetch(jars)
    return [str(_find_java()), *_QUICK_START, "-cp", str(jars / "*")]


def java_environment() -> dict[str, str]:
    # In the plain C locale Java cannot open a path that holds a letter outside ASCII.
    return {**os.environ, "LC_ALL": "C.UTF-8"}


def _find_java() -> str | None:
    home = os.environ.get("JAVA_HOME")
    return (shutil.which("java", path=Path(home, "bin")) if home else None) or shutil.which("java")


@cache
def _fault_of(java: str) -> str | None:
    try:
        output = run_step("run Java", [java, "-version"])
    except CommandError as error:
        return " ".join(str(error).split())
    # Java 8 and older call themselves 1.8 and so on.
    version = re.search(r'version "(?:1\.)?(\d+)', output)
    if version and int(version[1]) < _OLDEST_JAVA:
        return f"{java} is Java {version[1]}, where {_OLDEST_JAVA} or later is needed"
    return None


def _cached_jars() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute()
    return home / "heatplan" / f"kafka-{hashlib.sha256(_POM).hexdigest()[:12]}"


def _has_a_home() -> bool:
    """Maven keeps its downloads in the account's home, whatever $HOME says, and a service account often has none."""
    try:
        return os.access(pwd.getpwuid(os.getuid()).pw_dir, os.W_OK)
    except KeyError:
        return False


def _fetch(jars: Path) -> None:
    print(f"Fetching Apache Kafka with Maven, once, into {jars}", file=sys.stderr, flush=True)
    try:
        jars.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="fetching-", dir=jars.parent) as work:
            Path(work, "pom.xml").write_bytes(_POM)
            command = ["mvn", "--batch-mode", "--quiet", "dependency:copy-dependencies"]
            if not _has_a_home():
                command.append(f"-Dmaven.repo.local={Path(work, 'repository')}")
            run_step("fetch Apache Kafka with Maven", command, timeout=1200, cwd=work, env=java_environment())
            # The jars appear all at once or not at all.
            Path(work, "lib").rename(jars)
    except OSError as error:
        # Another process may have fetched them meanwhile.
        if not jars.is_dir():
            raise CommandError(
                f"could not keep Kafka's jars in {jars.parent}: {error.strerror}; set XDG_CACHE_HOME to another folder"
            ) from None
