"""Java, and Apache Kafka's jars, which Maven fetches once into the user's cache."""

import hashlib
import os
import re
import shutil
import ssl
import sys
import tempfile
from functools import cache
from importlib.resources import files
from pathlib import Path

from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.cache import cache_folder
from heatplan.daemon.local.conda_forge import HOW_TO_FETCH, can_fetch, fetched
from heatplan.daemon.local.process import run_step

_OLDEST_JAVA = 17
_POM = files(__package__).joinpath("pom.xml").read_bytes()
# In full, since for a short name Maven hides why it could not reach the repository.
_COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:copy-dependencies"

# A quick start matters more here than top speed.
_QUICK_START = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xms256m", "-Xmx768m")


def missing_tools() -> str | None:
    """Why no local broker can run, or None if one can."""
    if can_fetch():
        return None
    if not _own_java():
        return f"Java {_OLDEST_JAVA} or later is not installed; install it, or {HOW_TO_FETCH}"
    if not (_folder_of("kafka", _POM).is_dir() or shutil.which("mvn")):
        return f"Maven (mvn) is not installed; install it, or {HOW_TO_FETCH}"
    return None


def java_command() -> list[str]:
    """The start of a command that runs Java with Kafka's broker and client on the class path."""
    if reason := missing_tools():
        raise CommandError(f"Apache Kafka cannot run here: {reason}")
    return [_own_java() or str(fetched_jdk() / "java"), *_QUICK_START, "-cp", str(jars_of("kafka", _POM) / "*")]


def java_environment() -> dict[str, str]:
    # In the plain C locale Java cannot open a path that holds a letter outside ASCII.
    return {**os.environ, "LC_ALL": "C.UTF-8"}


def fetched_jdk() -> Path:
    """The folder with java, javac and mvn."""
    return fetched(f"openjdk={_OLDEST_JAVA}", "maven", "openssl")


def jars_of(name: str, pom: bytes) -> Path:
    """The folder with the jars that the pom asks for."""
    jars = _folder_of(name, pom)
    if jars.is_dir():
        return jars
    print(f"Fetching the jars of {name} with Maven, once, into {jars}", file=sys.stderr, flush=True)
    try:
        jars.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="fetching-", dir=jars.parent) as work:
            Path(work, "pom.xml").write_bytes(pom)
            # Maven's own place for downloads is in the account's home, and a service account often has none.
            flags = ["--batch-mode", "--quiet", f"-Dmaven.repo.local={Path(work, 'repository')}"]
            maven, variables = _maven(Path(work))
            command = [maven, *flags, _COPY_DEPENDENCIES]
            purpose = f"fetch the jars of {name} with Maven"
            run_step(purpose, command, timeout=1200, cwd=work, env=java_environment() | variables)
            # The jars appear all at once or not at all.
            Path(work, "lib").rename(jars)
    except OSError as error:
        # Another process may have fetched them meanwhile.
        if not jars.is_dir():
            raise CommandError(
                f"could not keep jars in {jars.parent}: {error.strerror}; set XDG_CACHE_HOME to another folder"
            ) from None
    return jars


def _maven(work: Path) -> tuple[str, dict[str, str]]:
    """The program, and the variables that it needs."""
    if _own_java() and (own := shutil.which("mvn")):
        return own, {}
    programs = fetched_jdk()
    variables = {"JAVA_HOME": str((programs / "java").resolve().parents[1])}
    # This Java brings its own authorities, and a plant's proxy is known only to the machine's.
    if authorities := ssl.get_default_verify_paths().cafile:
        flags = ["-export", "-nokeys", "-jdktrust", "anyExtendedKeyUsage", "-passout", "pass:public"]
        command = [str(programs / "openssl"), "pkcs12", *flags, "-in", authorities, "-out", "trusted.p12"]
        run_step("give Java the machine's certificates", command, cwd=work)
        variables["MAVEN_OPTS"] = "-Djavax.net.ssl.trustStore=trusted.p12 -Djavax.net.ssl.trustStorePassword=public"
    return str(programs / "mvn"), variables


def _folder_of(name: str, pom: bytes) -> Path:
    return cache_folder() / f"{name}-{hashlib.sha256(pom).hexdigest()[:12]}"


def _own_java() -> str | None:
    home = os.environ.get("JAVA_HOME")
    java = (shutil.which("java", path=Path(home, "bin")) if home else None) or shutil.which("java")
    return java if java and _version_of(java) >= _OLDEST_JAVA else None


@cache
def _version_of(java: str) -> int:
    """0 if it does not run. Java 8 and older call themselves 1.8 and so on."""
    try:
        output = run_step("run Java", [java, "-version"])
    except CommandError:
        return 0
    return int(found[1]) if (found := re.search(r'version "(?:1\.)?(\d+)', output)) else 0
