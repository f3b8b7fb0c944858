"""An install from the wheel or a git URL has no pins, and takes whatever `pyproject.toml` allows."""

import tomllib
from importlib.metadata import version

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from tests.books import ROOT

DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
ALLOWED = {requirement.name: requirement.specifier for requirement in map(Requirement, DEPENDENCIES)}


@pytest.mark.parametrize("library", ["aiokafka", "jmespath", "numba", "openpyxl"])
def test_a_library_whose_internals_are_used_stays_within_the_tested_minor_release(library):
    tested = Version(version(library))
    assert tested in ALLOWED[library]
    assert f"{tested.major}.{tested.minor + 1}" not in ALLOWED[library]
