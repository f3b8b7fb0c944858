"""Each of the sample cases has its right result."""

import pytest

from tests.books import ROOT

CASES = ROOT / "tests/data/cases/files"
BASE = "C 0.42-0.5 Si 0.17-0.37 Mn 0.5-0.8 S 0-0.035"
READ = {
    "orders-pieces-and-weight": ({"orders_ignore": ["Quantity"]}, "A1 K1 21.4 10-20; A2 K1 6.35 10-22"),
    "orders-open-quantity": ({}, "A1 K1 15 10-20"),
    "orders-status-cancelled": ({}, "A1 K1 30 10-20"),
    "orders-order-date-taken-as-due": ({}, "A1 K1 30 10-20; A2 K1 40 12-15"),
    "orders-order-and-item": ({}, "4100/10 K1 12 10-20; 4100/20 K2 8 10-20"),
    "orders-schedule-lines": ({}, "4100/10/1 K1 12 10-20; 4100/10/2 K1 12 11-20"),
    "orders-grade-for-prescription": ({}, "A1 K1 12 10-20"),
    "orders-sap-english-names": ({}, "4100 K1 12 10-20; 4101 K2 8 10-21"),
    "orders-german-names": ({}, "4100 K1 12.5 10-20"),
    "orders-sap-list": ({"decimal_mark": "comma"}, "4100 K1 12.5 10-20; 4101 K1 8.25 10-22"),
    "orders-calendar-week": ({"week_day": "friday"}, "A1 K1 12 10-23; A2 K1 8 10-30; A3 K1 9 11-06"),
    "prescriptions-other-elements-column": (
        {},
        f"PLAIN {BASE}; LEADED {BASE} Pb 0.15-0.3; BORON {BASE} B 0.001-0.005 Ti 0.02-0.05",
    ),
    "prescriptions-cyrillic-lookalike-header": (
        {},
        "K1 C 0.36-0.44 Mn 0.5-0.8 P 0-0.025 S 0-0.035; K2 C 0.36-0.44 Mn 0.5-0.8 P 0-0.035 S 0-0.035",
    ),
    "prescriptions-category-is-the-family": ({}, "K1 C 0-0.17 Mn 0-1.4; K2 C 0-0.08 Mn 0-2 Cr 17.5-19.5"),
    "prescriptions-total-row": ({}, "K1 C 0.42-0.5 P 0-0.025; K2 C 0.47-0.55 P 0-0.035"),
    "prescriptions-grade-is-the-code": (
        {},
        "C45 C 0.42-0.5 Si 0-0.4 Mn 0.5-0.8; C60 C 0.57-0.65 Si 0-0.4 Mn 0.6-0.9",
    ),
    "prescriptions-min-and-max-rows": ({}, "K1 C 0.4-0.46 Mn 1.3-1.6 P 0-0.03; K2 C 0.15-0.21 Mn 1-1.4 P 0-0.02"),
    "prescriptions-range-under-max-header": (
        {},
        "K1 C 0-0.03 Mn 0-2 S 0-0.03; K2 C 0-0.03 Mn 0-2 S 0.005-0.017; K3 C 0-0.04 Mn 4-6 S 0-0.03",
    ),
    "prescriptions-bare-maximum-among-ranges": (
        {"bare_maxima": True},
        "K1 C 0-0.08 P 0-0.045 S 0-0.03 Cr 18-20; K2 C 0.04-0.1 P 0-0.045 S 0-0.03 Cr 17-19",
    ),
    "prescriptions-russian-maximum": ({}, "K1 C 0.36-0.44 P 0-0.035 S 0-0.035; K2 C 0.42-0.5 P 0-0.03 S 0-0.025"),
    "prescriptions-symbol-in-cell": ({}, "K1 C 0-0.08 Mo 2-3 N 0.1-0.16"),
    "prescriptions-repeated-identical-rows": ({}, "K1 C 0.18-0.23 Mn 0.3-0.6"),
    "prescriptions-multiple-of-carbon": ({}, "K1 C 0-0.08 Cr 17-19 Ti 0-0.7"),
}
NOTES = {
    "orders-open-quantity": "row 3, column E (Open Qty): left out",
    "orders-status-cancelled": 'row 3, column E (Status): left out, being "cancelled"',
    "prescriptions-category-is-the-family": "if one is the family",
    "prescriptions-total-row": "row 4: ignored as a total",
    "prescriptions-multiple-of-carbon": "not the minimum",
}
WAYS_OUT = {
    "orders-pieces-and-weight": "column D (Weight (kg)): is not understood",
    "orders-sap-list": "--decimal-mark",
    "orders-calendar-week": "--week-day",
    "prescriptions-bare-maximum-among-ranges": "--bare-maxima",
}


@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.stem)
def test_a_case_has_its_right_result(request, path):
    reader = request.getfixturevalue(path.stem.partition("-")[0])
    options, expected = READ[path.stem]
    assert reader.words(path.read_bytes(), **options) == expected
    assert NOTES.get(path.stem, "") in reader.notes
    if options:
        assert WAYS_OUT[path.stem] in reader.refusal(path.read_bytes())
