import json
from datetime import UTC, datetime

import pytest
from pydantic import TypeAdapter

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings.loading import load_settings
from heatplan.daemon.settings.shop import InOrder, StageSettings

NOW = datetime(2009, 10, 19, tzinfo=UTC)
SHOP = """
[caster]
heat_minutes = 70
lead_days = 2
[stages.ladle]
minutes = 40
[stages.EAF]
units = ["EAF-1", "EAF-2"]
[casters.CC-2]
billets = [140]
heat_minutes = 80
[casters.CC-1]
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(text, **variables):
        (tmp_path / "plant.toml").write_text(text)
        for name, value in variables.items():
            monkeypatch.setenv(f"HEATPLAN_{name}", value)
        return load_settings(tmp_path / "plant.toml")

    return load


def test_a_caster_has_the_common_value_of_each_key_that_it_leaves_out(load):
    shop = load(SHOP).shop_at(NOW)
    assert [(c.name, c.heat_minutes, c.lead_days, c.billets) for c in shop.casters] == [
        ("CC-2", 80, 2, ("140",)),
        ("CC-1", 70, 2, ()),
    ]
    assert [(stage.name, stage.units) for stage in shop.stages] == [("ladle", ("ladle",)), ("EAF", ("EAF-1", "EAF-2"))]


def test_stages_keep_their_order_in_a_store_that_sorts_keys(load):
    stages, adapter = load(SHOP).stages, TypeAdapter(InOrder[StageSettings])
    stored = json.dumps(json.loads(adapter.dump_json(stages)), sort_keys=True)
    assert list(adapter.validate_json(stored).items()) == list(stages.items())


def test_stages_alone_make_a_plan_dated_and_the_switch_takes_all_away(load):
    assert load("[stages.EAF]").caster.heat_minutes == 66
    settings = load(SHOP, CASTER__ENABLED="false")
    assert (settings.caster, settings.stages, settings.casters) == (None, {}, {})


def test_a_variable_changes_one_key_whatever_the_spelling_of_the_name(load):
    settings = load(SHOP, STAGES__LADLE__UNITS="L1, L2", CASTERS__CC_1__BILLETS="180", CASTER__TUNDISH_HEATS="4")
    assert (settings.stages["ladle"].units, settings.stages["ladle"].minutes) == (("L1", "L2"), 40)
    assert (settings.casters["CC-1"].billets, settings.casters["CC-1"].tundish_heats) == (("180",), 4)


def test_variables_alone_can_give_a_whole_shop(load):
    settings = load("", STAGES='{"LF": {}, "EAF": {}}', STAGES__LF__MINUTES="5", CASTERS__CC1__HEAT_MINUTES="50")
    assert settings.places() == ("CC1", "LF", "EAF")
    assert settings.stages["LF"].minutes == 5


def test_a_casters_own_transitions_lie_beside_the_settings(load, tmp_path):
    (tmp_path / "own.csv").write_text("from,to,same_tundish,minutes,cost\n1,2,yes,0,0\n")
    casters = load(f'{SHOP}transitions = "own.csv"').casters
    assert [len(caster.transitions) for caster in casters.values()] == [0, 1]


@pytest.mark.parametrize(
    ("text", "variables", "message"),
    [
        ("[stages.EAF]\nminuts = 5", {}, "did you mean stages.EAF.minutes?"),
        ("[casters.A]\nbillet = 5", {}, "did you mean casters.A.billets?"),
        ("[stage.EAF]", {}, "did you mean stages.EAF?"),
        ("[caster.CC1]", {}, "did you mean casters.CC1?"),
        ("[stages]\nminutes = 5", {}, "needs a table under its name, as in [stages.EAF]"),
        ("[stages.EAF]\nunits = []", {}, "stages.EAF.units: is empty"),
        ("[casters.A]\nbillets = []", {}, "casters.A.billets: is empty"),
        ('[stages.EAF]\nunits = ["EAF", "B"]', {}, "unit EAF of stage EAF has the name of stage EAF"),
        ('[stages.A]\nunits = ["U-1"]\n[casters.u1]', {}, "unit U-1 of stage A has the name of caster u1"),
        ("[stages.caster]", {}, "stage caster has the name of the only caster"),
        ("[stages.hoods]\nafter_casting = true\n[stages.EAF]", {}, "must stand above [stages.hoods]"),
        ("[casters.A]\nlead_days = 3", {}, "set it in [caster] only"),
        ("[casters.A]\nstart = 2009-10-19T06:00:00", {}, "needs caster.start"),
        ('[stages.A]\nminutes = 90\nhours = ["Mon 06:00 - Mon 07:00"]', {}, "stretch of stages.A.hours has 60"),
        ("[stages.A]\nstops = [{from = 2009-10-21T06:00:00}]", {}, "stages.A.stops: stop 1 lacks the key to"),
        ("".join(f"[stages.S{n}]\n" for n in range(31)), {}, "there are 31, and heatplan plans at most 30"),
        (SHOP, {"STAGES__EAF__MINUTS": "5"}, "did you mean HEATPLAN_STAGES__EAF__MINUTES?"),
        (SHOP, {"CASTERS__CC3__BILLETS": "5"}, "CC3 is none of the casters, which are CC-2, CC-1"),
        ("", {"STAGES__A__MINUTES": "5", "STAGES__B__MINUTES": "5"}, "variables have no order"),
        ("", {"STAGES": "EAF"}, "HEATPLAN_STAGES: each of the stages needs a table"),
    ],
)
def test_settings_that_are_ambiguous_or_cannot_be_met_are_refused_by_name(load, text, variables, message):
    with pytest.raises(BadInputError) as refusal:
        load(text, **variables)
    assert message in str(refusal.value)


def test_a_key_that_resembles_none_is_refused_without_a_guess(load):
    with pytest.raises(BadInputError, match=r"unknown setting stages\.EAF\.power$"):
        load("[stages.EAF]\npower = 5")
