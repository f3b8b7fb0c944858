"""Residuals, and windows too narrow to melt."""

import json
from decimal import Decimal
from itertools import combinations
from random import Random

import pytest

from heatplan.daemon.cli.main import main
from heatplan.scheduling.chemistry import Prescription, SharingRules, Window, can_share_heat
from heatplan.scheduling.reasons.sharing import clashes
from heatplan.scheduling.rules.groups import compatibility
from tests.books import ROOT
from tests.dry import DryPlant
from tests.running import event, order

CASES = ROOT / "tests/data/cases"


def steel(code, **windows):
    return Prescription(code, {e: Window(*map(Decimal, text.split("-"))) for e, text in windows.items()})


def table(**figures):
    return {element: Decimal(figure) for element, figure in figures.items()}


def run(capsys, *command, book):
    files = [f"--{name}={CASES / book / name}.csv" for name in ("prescriptions", "orders")]
    assert main([*command, *files, f"--config={CASES / book}/plant.toml"]) == 0
    return capsys.readouterr()


@pytest.mark.parametrize(
    ("book", "codes", "words"),
    [
        ("unlisted-element", ["MILD", "STAINLESS"], "Cr: MILD does not list it and bears it only as a residual"),
        ("narrow-window", ["51CrV4-B", "51CrV4-C"], "leaves a window of 0.01 where the melt shop needs 0.02"),
    ],
)
def test_such_steels_get_a_heat_each_and_explain_says_why(capsys, book, codes, words):
    assert len(json.loads(run(capsys, "plan", "--format=json", book=book).out)["work_orders"]) == 2
    assert words in run(capsys, "explain", "sharing", *codes, book=book).out


@pytest.mark.parametrize(("setting", "heats"), [({}, 2), ({"Mn": 0}, 2), ({"c": 0}, 1)])
async def test_the_daemon_issues_no_narrow_heat_unless_the_plant_says_that_it_can_melt_one(setting, heats):
    plant = DryPlant(narrowest_window=setting)
    for code, low, high in [("K1", 0.35, 0.42), ("K2", 0.419, 0.5)]:
        elements = {"C": {"customer_min": low, "customer_max": high}}
        await plant.send(event("prescription.published", code=code, revision=1, elements=elements))
    await plant.plan(order("A1", 17, "K1"), order("A2", 17, "K2"))
    assert (len(plant.heats()), plant.check()) == (heats, 1)


@pytest.mark.parametrize(
    ("other", "residual_max", "shares"),
    [
        ({"Pb": "0.15-0.3"}, {}, False),
        ({"Pb": "0.02-0.3"}, {}, False),
        ({"Pb": "0.019-0.3"}, {}, True),
        ({"Pb": "0-0.3"}, {"Pb": "0"}, True),
        ({"Pb": "0.15-0.3"}, {"Pb": "0.2"}, True),
        ({"Se": "0.1-0.2"}, {}, False),
        ({"N": "0.4-0.5"}, {}, True),
    ],
)
def test_an_unlisted_element_is_borne_only_as_a_residual(other, residual_max, shares):
    pair = [steel("plain", C="0.4-0.5"), steel("other", **other)]
    assert can_share_heat(pair, SharingRules(table(**residual_max))) == shares


@pytest.mark.parametrize(("other", "shares"), [("0.48-0.6", True), ("0.481-0.6", False), ("0.49-0.5", True)])
def test_what_is_left_must_be_wide_enough_or_a_whole_window(other, shares):
    pair = [steel("one", C="0.4-0.5"), steel("other", C=other)]
    assert can_share_heat(pair, SharingRules()) == shares


@pytest.mark.parametrize(("other", "shares"), [("0.0026-0.005", True), ("0.0027-0.005", False), ("0-0.0011", False)])
def test_an_element_without_a_figure_must_keep_a_fifth_of_the_narrower_window(other, shares):
    pair = [steel("one", B="0.001-0.003"), steel("other", B=other)]
    assert can_share_heat(pair, SharingRules()) == shares
    assert can_share_heat(pair, SharingRules(narrowest_window=table(B="0")))


def test_the_search_the_rules_and_the_reasons_agree_on_who_may_share():
    outcomes = set()
    for seed in range(60):
        random = Random(seed)
        narrowest = table(C=random.randint(0, 3), Cr=random.randint(0, 3))
        rules = SharingRules(table(Cr=random.randint(0, 4), W=100), narrowest, Decimal("0.6"))
        steels = []
        for at in range(7):
            lows = {element: random.randrange(4) for element in ("C", "Cr", "W") if random.random() < 0.8}
            steels.append(steel(f"P{at}", **{e: f"{low}-{low + random.randint(1, 6)}" for e, low in lows.items()}))
        matrix = compatibility(steels, rules)
        for chosen in (*combinations(range(7), 2), *combinations(range(7), 3)):
            members = [steels[at] for at in chosen]
            found = clashes(members, rules)
            assert can_share_heat(members, rules) == matrix[list(chosen)][:, chosen].all() == (not found), seed
            outcomes |= {clash.rule for clash in found} or {"shares"}
    assert outcomes == {"shares", "overlap", "residual", "narrowest_window"}
