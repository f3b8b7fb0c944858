"""A further column is read, refused with a way out, or plainly of no account."""

import argparse
import json
import random
import re

import pytest

from heatplan.daemon.cli.file_options import add_file_options, book_from
from heatplan.daemon.cli.options import add_config
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings.files import checked_answers
from heatplan.schemas.files import FileErrors, merged
from tests.books import ROOT

ORDERS = "Order;Prescription;Quantity;Delivery date\nA;K;60;2009-10-20\nB;K;20;2009-10-22\n"
BOTH, FIRST = "A K 60 10-20; B K 20 10-22", "A K 60 10-20"
STEELS, PLAIN = "code;C\nK;0.4-0.5\nL;0.4-0.5\n", "K C 0.4-0.5; L C 0.4-0.5"


def beside(text, *columns):
    """Each column is `title|first|second`."""
    cells = zip(text.splitlines(), *(column.split("|") for column in columns), strict=True)
    return "".join(";".join(f'"{c}"' if n else c for n, c in enumerate(row)) + "\n" for row in cells)


@pytest.fixture
def command(tmp_path):
    def run(kind, text, *flags):
        (tmp_path / "file.csv").write_text(text)
        parser = argparse.ArgumentParser()
        add_config(parser)
        add_file_options(parser, required=False)
        return book_from(parser.parse_args([f"--{kind}", str(tmp_path / "file.csv"), *flags]))

    return run


READ_ORDERS = {
    "A K 15 10-20": ["Remaining qty|15|0", "Restmenge|15|2-", "Open (kg)|15000|0", "QTY_SHIPPED|45|21"],
    "A K 15 10-20; B K 20 10-22": ["Gelieferte Menge|45|"],
    FIRST: [
        *["Auftragsstatus|offen|storniert", "Status||Delivered", "Deletion flag||X"],
        *["Reason for rejection|00|Too late", "Active|yes|no", "isCancelled|FALSE|TRUE"],
    ],
}
IDLE_IN_ORDERS = [
    *["salesperson|Ann|Bo", "cast_by|2009-10-18|", "priority|1|3", "Item|10|10", "placed_date|2009-09-01|2009-09-02"],
    *["Ship to|Graz|Linz", "Delivery block||", "Remarks|call first|S 355 as last time", "Material|4711|4712"],
    *["Status|Open|Released", "Incoterms|Delivered|EXW", "#State|OH|PA"],
]
DOUBTFUL_IN_ORDERS = [
    *[
        "Gewicht|21,4|6,35",
        "kg per piece|445|530",
        "Balance|15|0",
        "To be delivered|0|0",
        "State|new|done",
        "Produced|45|0",
        "Confirmed qty|50|20",
        "Opne qty|1|2",
    ],
    *["Status|A|C", "Status|open|on hold", "Status|open|partially delivered", "Stauts|1|9", "Credit block||01"],
    *["Phase|open|closed", "Shipped on||2009-10-01", "Released|yes|no", "LOEKZ||L"],
    *["Confirmed date|2009-11-20|2009-10-22", "Notes||S max 0.010", "Goods shipped|no|yes"],
    *["Colour|red|blue", "Статус|открыт|отменён", "Sales unit|North|South", "% open|10|0", "|a|b", "Pieces|4|5"],
]
READ_STEELS = {
    " Pb 0.15-0.3": [
        "Others||Pb: 0,15 – 0,30",
        "Remarks|rolled|0.15-0.30 Pb",
        "Прочие||Рb 0,15-0,30",
        "Lead||0.15-0.3",
    ],
    " Cu 0-0.3 N 0-0.012": ["Notes||Cu ≤0.30, N max 0.012", "Other elements||Cu max 0.30 N max 0.012; Cr+Mo ≤0.5"],
    " P 0-0.03": ["Ρ max||0.03", "P, %||не более 0,03", "P||0,03 мах"],
    " Cr 17-19": ["Chromium||17-19", "Other||Cr17-19"],
    " Se 0.15-100": ["Others||0.15 Se min"],
    " Mo 0-0.6": ["Others||0.60 Mo max; Fe - basis"],
    " Nb 0.5-1": ["Other||Cb 0.5-1.0"],
    " Ti 0-0.7": ["Ti||5(C+N)-0.70", "Others||Ti 5 x C - 0.70"],
}
IDLE_IN_STEELS = [
    *["heat_minutes|66|70", "Standard|EN 10083-2|W 1.7225", "Similar to|C 45|S 355", "Density|7.85|7.9", "HRC|40-45|"],
    *["Notes|quench at 820-860 °C|lead time 2-3 weeks", "Price|0.62|0.71", "Thickness|≤3|3-16", "Type|bar|wire"],
    *["Description|18Cr-8Ni|2.25Cr-1Mo", "К|1|2"],
]
DOUBTFUL_IN_STEELS = [
    *[
        "Others||Pb 0.2",
        "Others||Cu 3",
        "Remarks||with about 0.2 % lead",
        "Former limits||Pb 0.15-0.30",
        "Žveplo|0.03|0.035",
    ],
    *[
        "Soufre|0,035 maxi|",
        "Krom|0.8-1.1|17-19",
        "Cr tot|17|12",
        "Others||Nb 10xC min",
        "Remarks||extra machinability",
    ],
    *["Werkstoffgruppe|1|2", "Zerspanbarkeit|ja|nein", "Others||C 0.45-0.5", "|0.1-0.2|", "Others||0.15-0.30"],
]


@pytest.mark.parametrize(("column", "read"), [(c, read) for read, columns in READ_ORDERS.items() for c in columns])
def test_only_what_is_open_of_an_order_is_read(orders, column, read):
    assert orders.words(beside(ORDERS, column)) == read
    assert column.partition("|")[0] in orders.notes


@pytest.mark.parametrize(("column", "read"), [(c, read) for read, columns in READ_STEELS.items() for c in columns])
def test_a_limit_is_read_wherever_it_stands(prescriptions, column, read):
    assert prescriptions.words(beside(STEELS, column)) == PLAIN + read


@pytest.mark.parametrize("column", IDLE_IN_ORDERS)
def test_what_is_plainly_something_else_is_ignored_in_orders(orders, column):
    assert orders.words(beside(ORDERS, column)) == BOTH


@pytest.mark.parametrize("column", IDLE_IN_STEELS)
def test_what_is_plainly_something_else_is_ignored_in_prescriptions(prescriptions, column):
    assert prescriptions.words(beside(STEELS, column)) == PLAIN


@pytest.mark.parametrize(
    ("kind", "text", "column"),
    [("orders", ORDERS, c) for c in DOUBTFUL_IN_ORDERS] + [("prescriptions", STEELS, c) for c in DOUBTFUL_IN_STEELS],
    ids=DOUBTFUL_IN_ORDERS + DOUBTFUL_IN_STEELS,
)
@pytest.mark.slow
def test_a_doubtful_column_is_refused_until_it_is_settled(command, kind, text, column):
    with pytest.raises(BadInputError, match=r"file\.csv, (row \d, )?column [CE]"):
        command(kind, beside(text, column))
    book = command(kind, beside(text, column), f"--{kind}-ignore", "column E" if kind == "orders" else "column C")
    assert len(book.orders or book.prescriptions) == 2


def test_ignoring_all_other_columns_drops_neither_kilograms_nor_limits(orders, prescriptions):
    assert orders.words(beside(ORDERS, "Colour|red|blue", "State|OH|PA"), ignore_other_columns=True) == BOTH
    assert "XY=unit" in orders.refusal(beside(ORDERS, "XY|kg|kg"), ignore_other_columns=True)
    assert "(Mnn)" in prescriptions.refusal(beside(STEELS, "Mnn|1.3-1.6|"), ignore_other_columns=True)


def test_a_name_from_the_user_keeps_what_the_title_says(orders):
    saved = ORDERS.replace("Quantity", "Masse [kg]")
    assert orders.words(saved, orders_column={"Masse [kg]": "quantity"}) == "A K 0.06 10-20; B K 0.02 10-22"
    assert "in kg and in t" in orders.refusal(saved, orders_column={"Masse [kg]": "quantity_t"})
    (question,) = orders.errors(saved).questions
    assert [c.answers for c in question.choices if c.field == "quantity_t"] == [
        {"orders_column": {"Masse [kg]": name}} for name in ("quantity_kg", "quantity")
    ]


def test_remembered_answers_hold_for_their_own_header_alone(orders):
    saved, remembered = beside(ORDERS, "state|sale|draft").replace("Order;", "Nr;"), {}

    def answer(label):
        errors = orders.errors(saved, remembered=remembered)
        assert "--" not in " ".join([*errors.others, *(question.text for question in errors.questions)])
        for question, wanted in zip(errors.questions, label, strict=True):
            choice = next(choice for choice in question.choices if wanted in choice.label)
            answers = merged(remembered.get(question.header, {}), choice.answers)
            remembered[question.header] = checked_answers(json.loads(json.dumps(answers)))

    answer(["order's code", "which rows count"])
    answer(["count", "Leave"])
    assert orders.words("Printed tomorrow\n" + saved, remembered=remembered) == FIRST
    assert orders.words(ORDERS, remembered=remembered) == BOTH
    assert orders.errors(saved.replace("state", "phase"), remembered=remembered).missing == {"orders": ["order"]}


def test_the_weight_is_read_where_the_unit_says_that_the_quantity_counts_pieces(orders):
    saved = beside(ORDERS, "Sales unit|ST|TO", "Net weight|21400|20000", "Weight unit|KG|KG")
    assert orders.words(saved) == "A K 21.4 10-20; B K 20 10-22"


def test_a_bare_date_is_not_the_due_day_beside_another(orders):
    saved = beside(ORDERS.replace("Delivery date", "Date"), "Toimitus|2009-11-20|2009-11-22")
    assert "(Toimitus): is not understood" in orders.refusal(saved)
    assert orders.words(saved, orders_column={"Toimitus": "delivery_date"}) == "A K 60 11-20; B K 20 11-22"


def test_orders_under_a_heading_that_cancels_them_are_refused(orders):
    assert 'row 3: "Cancelled orders" may say' in orders.refusal(ORDERS.replace("B;", "Cancelled orders\nB;"))


def test_a_month_is_not_taken_for_a_week(orders):
    saved = ORDERS.replace("2009-10-20", "10.2009").replace("2009-10-22", "11.2009")
    assert "may be a month or a week" in orders.refusal(saved, week_day="monday")
    assert orders.words(saved.replace("date", "week"), week_day="monday") == "A K 60 03-02; B K 20 03-09"


@pytest.mark.parametrize("label", ["Average", "Summe", "Итого", "Grand total", "Max", "Total (2 grades)", "Mittelwert"])
def test_a_row_of_statistics_is_no_prescription(prescriptions, label):
    assert prescriptions.words(f"code;C max\nSUM 22;0.13\nMAX1;0.2\n{label};0.33\n") == "SUM 22 C 0-0.13; MAX1 C 0-0.2"


def test_rows_of_minima_and_maxima_may_share_one_code_cell(prescriptions):
    assert prescriptions.words("Grade;;C;P\nK;min.;0.4;-\n;max.;0.5;0.03\n") == "K C 0.4-0.5 P 0-0.03"
    assert "differs" in prescriptions.refusal("Grade;;C\nK;max;0.4\nK;max;0.5\n")


@pytest.mark.parametrize("mark", ["*", " (a)", "¹", " 2)", "[3]"])
def test_a_footnote_is_ignored_only_when_told(prescriptions, mark):
    saved = f"code;P max\nK;0.035{mark}\n"
    assert "--ignore-footnotes" in prescriptions.refusal(saved)
    assert prescriptions.words(saved, ignore_footnotes=True) == "K P 0-0.035"


def test_the_manuals_settings_are_used_and_flags_add_to_them(command, tmp_path):
    settings = tmp_path / "plant.toml"
    settings.write_text(re.findall(r"```toml\n(.*?)```", (ROOT / "docs/how-to/files.md").read_text(), re.DOTALL)[0])
    saved = "Order;Grade;Masse;Due;GBSTK;Delivery block\n"
    saved += "A;K;500;43.2009;A;\nB;K;600;43.2009;C;\nC;K;700;43.2009;B;01\nD;K;800;43.2009;Z;\n"
    with pytest.raises(BadInputError, match="--orders-open GBSTK=Z"):
        command("orders", saved, "--config", str(settings))
    book = command("orders", saved, "--config", str(settings), "--orders-open", "GBSTK=Z", "--week-day", "monday")
    assert [(o.order, float(o.quantity_t), o.delivery_date.day) for o in book.orders] == [
        ("A", 0.5, 19),
        ("D", 0.8, 19),
    ]
    with pytest.raises(BadInputError, match='has no column "GBSTK"'):
        command("orders", saved.replace("GBSTK", "Other"), "--config", str(settings))


FULL = {
    "orders": [
        "Order;Prescription;Quantity (kg);Open quantity;Delivery date;Status;Deleted;ID;Grade;Date",
        "A;K;9000;1500;2009-10-20;open;;1;C45;2009-09-01",
        "B;K;2000;2000;2009-10-22;cancelled;;2;C45;2009-09-02",
        "C;L;3000;3000;2009-10-23;open;X;3;C60;2009-09-03",
        "D;L;4000;4000;2009-10-24;open;;4;C60;2009-09-04",
    ],
    "prescriptions": [
        "code;family;extra_machinability;Carbon;Mn min;Mn max;P max;Chromium;B (ppm);Others",
        "K;1;yes;0.4-0.5;1.3;1.6;0.03;17-19;10-30;Pb 0.15-0.30",
        "L;2;no;0.2-0.3;1.1;1.4;0.02;11-13;;",
    ],
}


def _respelled(dice, title):
    parts = re.findall(r"[A-Za-z]+", title)
    parts = [dice.choice([str.upper, str.lower, str.title])(part) for part in parts]
    title = dice.choice([" ", "_", "-", ". "]).join(parts)
    return title.translate(str.maketrans("CPMOaeoB", "СРМΟаеоΒ")) if dice.random() < 0.3 else title


def _mistyped(dice, title):
    """One slip. In a symbol or a unit it would only make another, so those stay."""
    word = dice.choice([*re.finditer("[A-Za-z]{4,}", title)] or [None])
    if not word:
        return f"{title} {dice.choice(['sol', 'neu', '2'])}"
    at, letter = dice.randrange(word.start(), word.end() - 1), dice.choice("aeiklnrstu")
    slips = [title[at + 1], letter + title[at + 1], title[at + 1] + title[at], title[at] + letter + title[at + 1]]
    return title[:at] + dice.choice(slips) + title[at + 2 :]


@pytest.mark.parametrize("kind", FULL)
@pytest.mark.slow
def test_renaming_respelling_or_adding_a_column_changes_nothing_or_is_refused(request, kind):
    reader, dice = request.getfixturevalue(kind), random.Random(9)
    clean = reader("\n".join(FULL[kind]) + "\n")
    idle = IDLE_IN_ORDERS + DOUBTFUL_IN_ORDERS if kind == "orders" else IDLE_IN_STEELS + DOUBTFUL_IN_STEELS
    # Under a name that says nothing, only what the cells themselves betray can be noticed.
    telling = {"Status", "Carbon", "Mn min", "Mn max", "P max", "Others", "Delivery date", "code"}
    outcomes = []
    for _ in range(250):
        rows = [line.split(";") for line in FULL[kind]]
        place, change = dice.randrange(len(rows[0])), dice.choice(["respell", "mistype", "rename", "add"])
        if change == "add":
            title, *cells = dice.choice(idle).split("|")
            for number, row in enumerate(rows):
                row.insert(place, cells[0] if number else _respelled(dice, title))
        elif change == "rename" and rows[0][place] in telling:
            rows[0][place] = "".join(dice.choices("bdfgjkqwxz", k=6))
        else:
            rows[0][place] = (_respelled if change == "respell" else _mistyped)(dice, rows[0][place])
        try:
            assert reader("".join(";".join(row) + "\n" for row in rows)) == clean, rows[0]
            outcomes.append("same")
        except FileErrors:
            assert change != "respell", rows[0]
            outcomes.append("refused")
    assert min(outcomes.count("same"), outcomes.count("refused")) > 25
