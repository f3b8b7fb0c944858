import os
import shutil
import subprocess
import sys

from heatplan.scheduling.kernels import compiled

INNER = """
from scheduling.kernels.compiled import kernel

@kernel
def inner():
    return {}
"""
OUTER = """
from scheduling.kernels.compiled import entry, on_compiling
from scheduling.inner import inner

@entry
def outer():
    return inner()

with on_compiling(lambda: print("compiling")):
    print(outer())
"""


def test_the_cache_needs_no_writable_install_and_notices_a_change_in_another_kernel_file(tmp_path):
    package = tmp_path / "scheduling"
    (package / "kernels").mkdir(parents=True)
    shutil.copy(compiled.__file__, package / "kernels")
    (package / "outer.py").write_text(OUTER)
    # Not even root can make a folder where a file is.
    (package / "__pycache__").touch()

    def run(answer):
        (package / "inner.py").write_text(INNER.format(answer))
        environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": "", "PYTHONPATH": ""}
        command = [sys.executable, "-m", "scheduling.outer"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [run(1), run(1), run(22)] == [["compiling", "1"], ["1"], ["compiling", "22"]]
