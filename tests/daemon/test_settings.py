from datetime import UTC, date, datetime

import pytest

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.intake.rules import log_deadline
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.loading import load_settings
from heatplan.daemon.settings.unknown import known_keys
from tests.books import ROOT
from tests.dry import DryPlant


@pytest.fixture
def config(tmp_path):
    def write(text):
        (tmp_path / "plant.toml").write_text(text)
        return tmp_path / "plant.toml"

    return write


def test_flags_override_variables_which_override_the_file(config, monkeypatch):
    file = config("[planning]\nhorizon_days = 1\nfrozen_heats = 1\nchange_cost = 7")
    monkeypatch.setenv("HEATPLAN_PLANNING__HORIZON_DAYS", "2")
    monkeypatch.setenv("HEATPLAN_PLANNING__FROZEN_HEATS", "2")
    monkeypatch.setenv("HEATPLAN_SERVICE_HOST", "as Kubernetes sets it")
    planning = load_settings(file, {"planning.horizon_days": 3, "planning.frozen_heats": None}).planning
    assert (planning.horizon_days, planning.frozen_heats, planning.change_cost) == (3, 2, 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[planning]\ntolerence = 0", "did you mean planning.tolerance"),
        ("[planing]\ntolerance = 0", "did you mean planning.tolerance"),
        ("[source.orders]\ntopic = 'erp'", "did you mean sources.orders"),
        ("[lookup.grades]\nA = 'B'", "did you mean lookups.grades"),
        ("deadline = 2009-10-31", "did you mean planning.deadline"),
        ("[planning]\nheat_weight_t = 0", "planning.heat_weight_t: must be at least"),
        ("[planning]\nunsplittable_up_to_t = 51", "could never be cast"),
        ("[plant]\ntime_zone = 'Mars'", "plant.time_zone: is not a time zone"),
        ("[plant]\nname = 'a\"; DROP'", "plant.name"),
        ("[kafka]\nsasl_password = 'hunter2hunter2'", "go together with a SASL security_protocol"),
        ("[planning", "plant.toml: Expected"),
    ],
)
def test_a_bad_setting_is_named_and_no_secret_is(config, text, message):
    with pytest.raises(BadInputError) as refusal:
        load_settings(config(text))
    assert message in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("variable", ["HEATPLAN_DATABASE_URL", "HEATPLAN_DATABASE__URI"])
def test_a_mistyped_variable_is_an_error(monkeypatch, variable):
    monkeypatch.setenv(variable, "postgresql://")
    with pytest.raises(BadInputError, match="did you mean HEATPLAN_DATABASE__URL"):
        load_settings()


def test_an_unknown_setting_gets_a_suggestion_only_if_one_is_close(config):
    for key, ending in (
        ("yeld", "did you mean planning.yield?"),
        ("yield_loss", "planning.yield_loss"),
        ("fill", "did you mean planning.fill_ahead_days?"),
        ("colour", "planning.colour"),
    ):
        with pytest.raises(BadInputError) as refusal:
            load_settings(config(f"[planning]\n{key} = 1"))
        assert str(refusal.value).endswith(ending)


def test_the_deadline_rolls_at_the_plants_midnight_and_each_move_is_logged():
    settings, batch = Settings(plant={"time_zone": "Europe/Ljubljana"}), DryPlant().batch
    for hour, minute in [(21, 58), (21, 59), (22, 0)]:
        batch.at = datetime(2009, 10, 17, hour, minute, tzinfo=UTC)
        log_deadline(batch, settings)
    assert [e.deadline for e in batch.entries.values() if e.kind == "deadline"] == [
        date(2009, 10, 31),
        date(2009, 11, 1),
    ]


def test_the_manual_lists_every_setting():
    page = "".join(path.read_text() for path in (ROOT / "docs").rglob("*.md"))
    assert [key for key in known_keys() if f"`{key}`" not in page] == []
