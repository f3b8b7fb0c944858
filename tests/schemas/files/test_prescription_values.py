import csv
from decimal import Decimal

import pytest

from heatplan.scheduling.chemistry import Window
from tests.books import PAPER


def window(low, high):
    return Window(Decimal(low), Decimal(high))


LIMITS = {
    window("0.42", "0.47"): [
        *["0.42-0.47", "0,42 – 0,47", ".42—.47", "0.42 to 0.47", "0.42…0.47", "0,42÷0,47", "0.42/0.47"],
        *["0.42% - 0.47%", "min. 0.42 max. 0.47", "≤0.47, ≥0.42", "0.445 ± 0.025"],
    ],
    window(0, "0.035"): ["MAX 0.035", "max. 0,035", "≤0.035", "<= 0.035", "<0.035", "0.035 max", "max 350 ppm"],
    window("0.02", 100): ["MIN 0.02", "≥0.02", ">=\u00a00,02 wt%", "0.02 min."],
    window(0, 100): ["", "-", "–", "n/a"],
    window(1, "1.4"): ["1-1.4", "1,000-1,400"],
}


@pytest.mark.parametrize(("text", "expected"), [(text, key) for key, texts in LIMITS.items() for text in texts])
def test_a_limit_is_read_however_it_is_written(prescriptions, text, expected):
    assert prescriptions(f"code;C\nA;{text}\n")[0].window("C") == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.035", "write MAX or MIN before it"),
        ("0", "write MAX or MIN before it"),
        *[(text, "into the date") for text in ["01-Feb", "Jan-02", "1.feb", "01.02.2009", "1/2", "2009-01-02"]],
        ("=0.035", "lost the sign"),
        ("?0.035", "lost the sign"),
        ("0.47-0.42", "the minimum 0.47 of C is not below the maximum 0.42"),
        ("0.42-0.42", "not below"),
        ("MAX 350", "not between 0 and 100"),
        ("-0.05", "not a limit"),
        ("MAX 0.03¹", "not a limit"),
        ("MAX 1,200 ppm", "thousands mark"),
    ],
)
def test_a_doubtful_limit_is_refused(prescriptions, text, cause):
    refusal = prescriptions.refusal(f"code;C\nA;{text}\n")
    assert refusal.startswith("prescriptions.csv, row 2, column B (C): ")
    assert cause in refusal


CLEAN = "code,grade,family,extra_machinability,C,P,B\nA,38MnVS6,108,yes,0.41-0.44,MAX 0.035,0.001-0.003\n"
FIELDS = "code,grade,family,extra_machinability"
SAME = {
    "names and units": CLEAN.replace("C,P,B", "Carbon (C),%P,b [wt%]"),
    "the paper's wording": (
        "Quality Prescription code,Steel quality,Family,Ordered Quantity (tons),C (wt%),P (wt%),B (wt%)\n"
        "A,38MnVS6 (extra machinability),108,18.944,0.41-0.44,MAX 0.035,0.001-0.003\n"
    ),
    "a column a figure": f"{FIELDS},C_min,Cmax,P (max.),B (ppm)\nA,38MnVS6,108,TRUE,0.41,0.44,≤0.035,10-30\n",
    "two rows": f"{FIELDS},C,,P,B,\n,,,,min,max,max,min,max\nA,38MnVS6,108,x,0.41,0.44,0.035,0.001,0.003\n",
    "banner": CLEAN.replace("C,P,B", "Composition,,\n,,,,C,P,B"),
    "row of units": f"{FIELDS},C,P,B\n,,,,%,%,ppm\nA,38MnVS6,108,1,0.41-0.44,MAX 0.035,10-30\n",
    "words that are symbols": f"No.,Co,In,{CLEAN}".replace("\nA", "\n1,Acme,yes,A"),
    "other ranges": CLEAN.replace("B\n", "B,Hardness,Cr+Ni,Ceq,#Mnn\n").replace("3\n", "3,40-45,MAX 1,MAX 0.6,1-2\n"),
    "long": (
        f"{FIELDS},Element,Customer minimum (wt%),Internal minimum (wt%),Aim (wt%),Internal max,Customer max\n"
        "A,38MnVS6,108,yes,C,,0.41,,0.44,0.44\nA,,,,Phosphorus,,,,0.03,0.035\nA,,108,,b,0.001,,,,0.003\n"
    ),
    "long with limits": (
        f"{FIELDS},element,limits,unit\nA,38MnVS6,108,yes,C,0.41-0.44,%\nA,,,,P,MAX 0.035,\nA,,,,B,10-30,ppm\n"
    ),
}


@pytest.mark.parametrize("saved", SAME.values(), ids=SAME)
def test_each_layout_gives_the_clean_files_prescription(prescriptions, saved):
    (clean,) = prescriptions(CLEAN)
    assert (clean.family, clean.extra_machinability, list(clean.windows)) == ("108", True, ["C", "P", "B"])
    assert prescriptions(saved) == [clean]


def test_an_aim_is_read_in_both_forms(prescriptions):
    for saved in "code,C,C aim\nA,0.4-0.5,0.43\n", "code,element,min,aim,max\nA,C,0.4,0.43,0.5\n":
        assert str(prescriptions(saved)[0].aims["C"]) == "0.43"


def test_symbols_that_are_also_words_are_elements_above_limits(prescriptions):
    (read,) = prescriptions("code,As,Co,In,No\nA,MAX 0.04,MAX 0.1,MAX 0.2,MAX 0.3\n")
    assert set(read.windows) == {"As", "Co", "In", "No"}


def test_the_papers_long_form_gives_its_printed_limits_but_for_three(prescriptions):
    text = (PAPER / "element_limits.csv").read_text()
    read = {prescription.code: prescription for prescription in prescriptions(text)}
    others = [
        (row["code"], row["element"])
        for row in csv.DictReader(text.splitlines())
        if read[row["code"]].window(row["element"]) != window(row["printed_min"], row["printed_max"])
    ]
    assert others == [("732.54.2", "Si"), ("732.54.2", "Al"), ("732.59.2", "Mo")]
    assert "ignored column H (printed_min), column I (printed_max)" in prescriptions.notes


REFUSED = {
    "mistyped symbol": ("code,C,Mnn\nA,,1.3-1.6\n", "is not understood"),
    "mistyped name": ("code,C,Chromuim\nA,,17-19\n", "is not understood"),
    "qualified symbol": ("code,C,Al sol\nA,,0.02\n", "sol=Al"),
    "foreign name": ("code,C,Žveplo\nA,,MAX 0.03\n", "column C (Žveplo): is not understood"),
    "no name": ("code,C,\nA,,0.4-0.5\n", "column C: is not understood"),
    "name against symbol": ("code,C,Carbon (Si)\nA,,0.4-0.5\n", "is not understood"),
    "bare arsenic": ("code,C,As\nA,,0.04\n", "maximum or a minimum"),
    "mistyped family": ("code,famliy,C\nA,1,\n", "famliy=family"),
    "mistyped machinability": ("code,extra_machinibility,C\nA,yes,\n", "=extra_machinability"),
    "family as a group": ("code,Steel group,C\nA,1,\n", "is not understood"),
    "header sorted down": ("A,0.4-0.5\ncode,C\nD,MAX 1\n", "row 1: stands above the header"),
    "element twice": ("code,C,Carbon\nA,,\n", "means the same as column B"),
    "limit twice": ("code,C,C max\nA,,\n", "gives a limit that column B (C) gives too"),
    "range as an aim": ("code,C aim\nA,0.4-0.5\n", "not the one figure"),
    "ppm in the title": ("Boron in ppm\ncode,B\nA,10-30\n", "row 1: speaks of ppm"),
    "neither yes nor no": ("code,extra_machinability,C\nA,maybe,\n", "write yes or no"),
    "repeated code": ("code,C\nA,\nA,MAX 1\n", "row 3, column A (code)"),
    "unquoted decimal comma": ("code,C\nA,0,42-0,47\n", "beyond the header"),
    "the orders file": ("order,prescription,quantity_t,delivery_date\nA,P,1,2009-10-30\n", "an element's limits"),
    "long, mistyped figure": ("code,element,customer_min,custmer_max\nA,C,0.4,0.5\n", "is not understood"),
    "long, element twice": ("code,element,max\nA,C,0.5\nA,c,0.6\n", "is repeated: it is in row 2"),
    "long, no element": ("code,element,max\nA,Xx,0.5\n", '"Xx" is not an element'),
    "long, no code": ("code,element,max\nA,C,0.5\n,Si,0.5\n", "row 3, column A (code): is empty"),
    "long, two families": ("code,family,element,max\nA,1,C,0.5\nA,2,Si,0.5\n", "differs from row 2"),
}


@pytest.mark.parametrize(("saved", "cause"), REFUSED.values(), ids=REFUSED)
def test_no_limit_or_family_is_dropped_in_silence(prescriptions, saved, cause):
    assert cause in prescriptions.refusal(saved)


def test_a_figure_in_ppm_is_not_taken_for_a_percentage(prescriptions, stock):
    assert "no steel has that much N" in prescriptions.refusal("code,N\nA,MAX 90\n")
    assert "no steel has that much B" in stock.refusal("lot,quantity_t,C,B\nL,5,0.4,25\n")


def test_what_is_allowed_but_odd_is_noted(prescriptions):
    prescriptions("code,family,B,Ceq\nA,Spring,0.001-0.003,MAX 0.6\nB,spring,MAX 0.1,\nC,,,\n")
    for note in ["does not observe", "another family", "have no family", "row 4: no limits"]:
        assert note in prescriptions.notes
