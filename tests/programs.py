"""The programs that tests run. Those that the machine lacks are fetched once, without root, into heatplan's cache.

`python -m tests.programs` fetches them all, so that no test waits for that.
"""

import os
import shlex
import shutil
import sys
import tempfile
from ctypes.util import find_library
from pathlib import Path

import playwright

from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.cache import fetched_once
from heatplan.daemon.local.installations import find_postgres
from heatplan.daemon.local.jars import fetched_jdk, java_command
from heatplan.daemon.local.process import run_step


def chromium():
    # Playwright's own Node.js needs a library that a bare Debian lacks.
    if shutil.which("apt-get") and not find_library("atomic"):
        os.environ["PLAYWRIGHT_NODEJS_PATH"] = _from_debian(
            "libatomic1", Path(playwright.__file__).parent / "driver/node"
        )
    # The file in usr/bin is a script that looks for the browser where it would be installed.
    shell = "chromium-headless-shell"  # It needs half the processor time of the whole browser.
    return (
        _own(shell) or _own("chromium") or _own("chromium-browser") or _from_debian(shell, f"usr/lib/chromium/{shell}")
    )


def pgbouncer():
    return _own("pgbouncer") or _from_debian("pgbouncer", "usr/sbin/pgbouncer")


def promtool():
    return _own("promtool") or _from_debian("prometheus", "usr/bin/promtool")


def java_with_compiler():
    """As `java_command`, but it can run a source file, which a mere runtime cannot."""
    java, *arguments = java_command()
    return [java if Path(java).resolve().with_name("javac").exists() else str(fetched_jdk() / "java"), *arguments]


def _own(name):
    return shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))


def _from_debian(package, program):
    """Unpacks the package, and those that it needs and the machine lacks. Returns a script that runs it from there."""
    if not shutil.which("apt-get"):
        raise CommandError(f"{package} is not installed, and can be fetched only on Debian; install it")

    def fetch(folder):
        _unpack(package, folder)
        _write_script(folder / package, folder / program)

    return str(fetched_once(package, f"{package} from Debian", fetch) / package)


def _unpack(package, folder):
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as work:
        for part in "lists/partial", "archives/partial":
            Path(work, part).mkdir(parents=True)
        options = f"Dir::State::lists={work}/lists", f"Dir::Cache={work}", "Debug::NoLocking=1"
        apt_get = ["apt-get", "-qq", "--yes", *(f"-o{option}" for option in options)]
        for step in ["update"], ["install", "--download-only", "--reinstall", "--no-install-recommends", package]:
            run_step(f"fetch {package} from Debian", [*apt_get, *step], timeout=1200)
        for archive in Path(work, "archives").glob("*.deb"):
            # The machine's loader works only with its own C library.
            if not archive.name.startswith("libc6"):
                run_step(f"unpack {archive.name}", ["dpkg", "--extract", archive, folder])


def _write_script(script, program):
    folder = script.parent
    # A path that a library names for its own helpers, as PulseAudio does, leads to where it would be installed.
    libraries = sorted({path.parent for path in folder.glob("**/lib/*-linux-*/**/*.so*")})
    variables = {"LD_LIBRARY_PATH": os.pathsep.join(map(str, libraries)), "XDG_DATA_HOME": folder / "usr/share"}
    if (folder / "etc/fonts").exists():
        variables["FONTCONFIG_PATH"] = folder / "etc/fonts"
    words = ["env", *(f"{name}={value}" for name, value in variables.items()), str(program)]
    script.write_text(f'#!/bin/sh\nexec {shlex.join(words)} "$@"\n')
    script.chmod(0o755)


if __name__ == "__main__":
    for fetch in find_postgres, java_with_compiler, chromium, pgbouncer, promtool:
        try:
            fetch()
        except CommandError as error:
            print(f"Some tests cannot run: {error}", file=sys.stderr)
