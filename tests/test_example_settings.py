"""examples/plant.toml names every setting, and the defaults that it shows are the real ones."""

import re
import tomllib

from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.loading import load_settings
from heatplan.daemon.settings.planning import BilletSettings
from heatplan.daemon.settings.shop import StageSettings
from heatplan.daemon.settings.unknown import known_keys
from heatplan.schemas.mapping.source import Rule, Source
from tests.books import ROOT

EXAMPLE = ROOT / "examples/plant.toml"
EVERYTHING = re.sub(r"(?m)^#(?=\S)", "", EXAMPLE.read_text())


def loaded(folder, text):
    (folder / "plant.toml").write_text(text)
    return load_settings(folder / "plant.toml")


def test_it_names_every_section_and_setting():
    tables = tomllib.loads(EVERYTHING)
    assert tables.keys() == Settings.model_fields.keys()
    assert set(known_keys()) - {f"{name}.{key}" for name, table in tables.items() for key in table} == set()
    for section, model in ("stages", StageSettings), ("billets", BilletSettings), ("sources", Source):
        assert {key for table in tables[section].values() for key in table} == model.model_fields.keys()
    assert tables["sources"]["orders"]["rules"][0].keys() == Rule.model_fields.keys()


def test_the_defaults_that_it_shows_change_nothing(tmp_path):
    with_defaults = re.sub(r"(?m)^#(?=\S)(?!.*# Example)", "", EXAMPLE.read_text())
    assert "\nfirm_hours" in with_defaults
    assert loaded(tmp_path, with_defaults).model_dump() == load_settings(EXAMPLE).model_dump()


def test_its_examples_are_valid_settings(tmp_path):
    (tmp_path / "transitions.csv").write_text("from,to,same_tundish\nC45,42CM,yes\n")
    assert loaded(tmp_path, EVERYTHING.replace('"PLAINTEXT"', '"SSL"')).sources["orders"].topic == "erp.order-rows"
