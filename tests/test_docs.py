"""The manual's examples run, and its links lead somewhere."""

import re
import subprocess
import sys
import tomllib

import pytest

from heatplan.daemon.settings.loading import load_settings
from heatplan.schemas.cloudevents import decode
from tests.books import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)[1]


@pytest.mark.slow
def test_the_python_example_plans_the_spring_steel_group():
    command = [sys.executable, "-c", example("reference/commands.md", "python")]
    assert subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout == "14.6265 True\n"


def test_the_public_python_names_exist():
    rows = re.findall(
        r"^\| `(heatplan\.[\w.]+)` \| (.*) \|$", (ROOT / "docs/reference/commands.md").read_text(), re.MULTILINE
    )
    assert rows
    for module, names in rows:
        exec(f"from {module} import {names.replace('`', '')}")


def test_the_example_event_is_understood():
    assert decode(example("reference/events.md", "json").encode(), {}).data.order == "4711"


def test_the_example_settings_load(tmp_path):
    (tmp_path / "plant.toml").write_text(example("reference/settings.md", "toml"))
    assert load_settings(tmp_path / "plant.toml").plant.name == "melt-shop"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_to_a_file_and_a_heading(page):
    for file, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert heading in {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


def test_every_page_is_in_the_index():
    docs = ROOT / "docs"
    listed = {docs / file for file in re.findall(r"\]\(([^)#]+)", (docs / "README.md").read_text())}
    assert set(docs.rglob("*.md")) - listed == {docs / "README.md"}


def test_only_the_changelog_names_an_earlier_release():
    releases = set(re.findall(r"^## (\d+\.\d+\.\d+)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE))
    earlier = releases - {tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]}
    assert earlier
    named = [(page, number) for page in PAGES for number in re.findall(r"\d+(?:\.\d+)+", page.read_text())]
    assert {(str(page.relative_to(ROOT)), number) for page, number in named if number in earlier} == set()
