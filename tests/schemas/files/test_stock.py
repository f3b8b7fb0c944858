"""The stock file: no steel is promised that is not there, not free, or not known to fit."""

from decimal import Decimal

import pytest

from heatplan.scheduling.chemistry import Prescription, SharingRules, Window
from heatplan.scheduling.yard import Lot, suits

LOT = Lot("0042", 21_561, {"C": Decimal("0.43"), "B": Decimal("0.002")})


@pytest.mark.parametrize(
    "text",
    [
        "lot,quantity_t,C,B\n0042,21.561,0.43,0.002\n",
        "Yard on Monday\n\nCharge;Bestand (kg);Kohlenstoff;B (ppm)\n0042;21561;0,43;20\nSumme;21561;;\n",
        "Heat no.,Weight,Unit,C %,B %,Mo\n0042,21561,KG,0.430,0.0020,n.d.\n",
        "lot,quantity_t,C,B,Status\n0042,21.561,0.43,0.002,available\n7,5,0.1,,consumed\n8,0,,,\n",
    ],
)
def test_a_lot_is_read_however_it_is_spelled(stock, text):
    assert stock(text) == [LOT]


def test_billet_family_and_machinability_are_read(stock):
    (lot,) = stock("lot,quantity_t,billet,family,extra_machinability,C\nL,1,140.0,07,yes,0.4\n")
    assert (lot.billet, lot.family, lot.extra_machinability) == ("140", "07", True)


@pytest.mark.parametrize("written", ["<0.005", "< 0,005", "≤0.005", "＜0.005", "<50 ppm"])
def test_a_detection_limit_meets_a_maximum_from_there_up_and_no_minimum(stock, written):
    (lot,) = stock(f"lot;quantity_t;C;Ti\nL;1;0,4;{written}\n")
    assert (lot.analysis, lot.below) == ({"C": Decimal("0.4")}, {"Ti": Decimal("0.005")})
    for low, high, fits in [("0", "0.005", True), ("0", "0.004", False), ("0.001", "0.05", False)]:
        steel = Prescription("K", {"Ti": Window(Decimal(low), Decimal(high))})
        assert suits(lot, steel, "", SharingRules()) == fits


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lot,quantity_t,C\nL1,1,0.4-0.5\n", "is a limit, and not a content"),
        ("lot,quantity_t,C\nL1,1,>0.4\n", "is a limit, and not a content"),
        ("lot,quantity_t,C max\nL1,1,0.4\n", "is not understood"),
        ("lot,quantity_t,C\nL1,1,0.4\nL1,2,0.4\n", 'lot "L1" is repeated'),
        ("lot,quantity_t,C\nL1,-1,0.4\n", "row 2, column B"),
        ("lot,quantity_t,C,Mnn\nL1,1,0.4,0.7\n", "is not understood"),
        ("lot,quantity_t,C,Reserved for\nL1,1,0.4,Acme\n", "is not understood"),
        ("lot,quantity_t,C,Sales order\nL1,1,0.4,\nL2,1,0.4,4711\n", "is not understood"),
        ("lot,quantity_t,C,Status\nL1,1,0.4,blocked\n", "--stock-closed Status=blocked"),
        ("lot,quantity_t,Available,C\nL1,9,4,0.4\n", "is not understood"),
        ("lot,quantity_t,C,Remarks\nL1,9,0.4,Pb 0.25\n", "is not understood"),
        ("lot,quantity_t,N,B\nL1,9,90,25\n", "adds up to 115 wt%"),
    ],
)
def test_what_may_promise_the_wrong_steel_is_refused(stock, text, words):
    assert words in stock.refusal(text)
