from datetime import date
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest


def with_quantities(*texts, name="quantity_t", delimiter=","):
    rows = [["order", "prescription", name, "delivery_date"]]
    rows += [[f"A{n}", "P", f'"{text}"', "2009-10-30"] for n, text in enumerate(texts)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def with_dates(*texts, name="delivery_date"):
    return f"order;prescription;quantity_t;{name}\n" + "".join(f"A{n};P;1;{text}\n" for n, text in enumerate(texts))


@pytest.mark.parametrize(
    ("saved", "tonnes"),
    [
        (with_quantities("16.639 t", "16.639t", "3 tonnes", "641 kg"), "16.639 16.639 3 0.641"),
        (with_quantities("3.148", "25"), "3.148 25"),
        (with_quantities("3,148", "25", delimiter=";"), "3.148 25"),
        (with_quantities("3,148", "3,5"), "3.148 3.5"),
        (with_quantities("3,148", "16,639", delimiter="\t"), "3.148 16.639"),
        (with_quantities("3.148", "16.639", "25", delimiter=";"), "3.148 16.639 25"),
        (with_quantities("3,5", "16.639 t", delimiter=";"), "3.5 16.639"),
        (with_quantities("3,5", "2.25", "3.148"), "3.5 2.25 3.148"),
        (with_quantities("1,234.5", "1,200", "3.148"), "1234.5 1200 3.148"),
        (with_quantities("1.234,5", "1.200", delimiter=";"), "1234.5 1200"),
        (with_quantities("1\u00a0234,5", "1'234.5", "+.5", "1.5E+01", "２５"), "1234.5 1234.5 0.5 15 25"),
        (with_quantities("16639", "16,639", "641", name="Quantity (kg)"), "16.639 16.639 0.641"),
        (with_quantities("16.639", "641", name="quantity_kg", delimiter=";"), "16.639 0.641"),
        ("order,prescription,qty,unit,delivery_date\nA,P,500,KG,2009-10-30\nB,P,5,TO,2009-10-30\n", "0.5 5"),
    ],
)
def test_a_quantity_is_read_as_it_was_meant(orders, saved, tonnes):
    assert [order.quantity_t for order in orders(saved)] == [Decimal(figure) for figure in tonnes.split()]


@pytest.mark.parametrize(
    ("saved", "point", "comma"),
    [
        (with_quantities("1,200", "25"), "1200", "1.2"),
        (with_quantities("1.200", "25", delimiter=";"), "1.2", "1200"),
        (with_quantities("16.639", "641", name="Quantity (kg)"), "0.017", "16.639"),
    ],
)
def test_a_quantity_with_two_readings_waits_for_the_decimal_mark(orders, saved, point, comma):
    assert "row 2, column C" in orders.refusal(saved)
    assert "--decimal-mark" in orders.refusal(saved)
    assert orders(saved, decimal_mark="point")[0].quantity_t == Decimal(point)
    assert orders(saved, decimal_mark="comma")[0].quantity_t == Decimal(comma)


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (with_quantities("1,234", "11.485"), "may be 1.234 t or 1234 t"),
        (with_quantities("12,500", "3.5"), "may be 12.5 t or 12500 t"),
        (with_quantities("1.200", "3,5", delimiter=";"), "may be 1.2 t or 1200 t"),
        (with_quantities("0"), "less than 0.001 t"),
        (with_quantities("-5"), "below zero"),
        (with_quantities("1e9"), "above the limit of 10,000 t"),
        (with_quantities("NaN"), "not a quantity"),
        (with_quantities("1.2.3"), "not a quantity"),
        (with_quantities("12 5"), "not a quantity"),
        (with_quantities("12²"), "not a quantity"),
        (with_quantities("5 pcs", name="Quantity"), "give it in t or kg"),
        (with_quantities("500", name="Quantity (lb)"), "give it in t or kg"),
        ("All weights in kg\n" + with_quantities("500", name="Quantity"), "add (t) or (kg)"),
        ("order,prescription,qty,XY,delivery_date\nA,P,500,KG,2009-10-30\n", "--orders-column XY=unit"),
        ("order,prescription,delivery_date,quantity_t,customer\nA,P,2009-10-30,16,639,\n", "falls into two cells"),
    ],
)
def test_a_doubtful_quantity_is_refused(orders, saved, cause):
    assert cause in orders.refusal(saved)


def test_terms_take_their_unit_from_a_row_of_units(orders):
    head = "order,prescription,quantity_t,delivery_date,billet_length_m,Yield\n,,t,,mm,%\n"
    (order,) = orders(head + "A,K,5,2009-10-30,4500,90\n")
    assert (order.billet_length_m, order.yield_) == (Decimal("4.5"), Decimal("0.9"))


def test_a_day_in_utc_waits_for_the_plants_clock(orders):
    saved = with_dates("2009-10-29T23:00:00Z")
    assert "plant.time_zone is not set" in orders.refusal(saved)
    assert orders(saved, zone=ZoneInfo("Europe/Ljubljana"))[0].delivery_date == date(2009, 10, 30)


def test_an_order_above_the_largest_is_refused(orders):
    assert "above planning.largest_order_t" in orders.refusal(with_quantities("4000"))
    assert orders(with_quantities("4000"), largest_order_t=Decimal(5000))[0].quantity_t == 4000


def test_a_quantity_must_fit_the_decimal_mark_that_was_given(orders):
    assert "does not fit the decimal mark" in orders.refusal(with_quantities("3.5"), decimal_mark="comma")


def test_rounding_to_the_kilogram_is_noted_and_float_noise_is_not(orders):
    assert [o.quantity_t for o in orders(with_quantities("1.23456", "0.30000000000000004"))] == [
        Decimal("1.235"),
        Decimal("0.3"),
    ]
    assert "row 2, column C (quantity_t): rounded" in orders.notes


@pytest.mark.parametrize(
    "text",
    [
        *["30.10.2009", "30. 10. 2009", "30.10.2009.", "30.10.09", "30/10/2009", "10/30/2009", "30-10-2009"],
        *["2009/10/30", "2009.10.30", "20091030", "2009‑10‑30", "2009年10月30日", "40116"],
        *["2009-10-30 00:00:00", "2009-10-30T23:30:00+01:00", "2009-10-30T00:00:00Z", "10/30/2009 12:00 AM"],
        *["30-Oct-09", "30 October 2009", "Friday, October 30th, 2009", "30. okt. 2009", "30OCT2009"],
    ],
)
def test_a_date_with_one_reading_is_read(orders, text):
    assert orders(with_dates(text))[0].delivery_date == date(2009, 10, 30)


@pytest.mark.parametrize(
    ("saved", "options"),
    [
        (with_dates("3.4.2009"), {}),
        (with_dates("03/04/2009", "30/04/2009"), {}),
        (with_dates("04/03/2009", "04/30/2009"), {}),
        (with_dates("03/04/09", "30/04/09"), {}),
        (with_dates("09-04-03", "09-04-30"), {}),
        (with_dates("04/03/2009", name="Delivery date (MM/DD/YYYY)"), {}),
        (with_dates("03/04/2009"), {"date_order": "dmy"}),
        (with_dates("04/03/2009"), {"date_order": "mdy"}),
        (with_dates("2009-04-03"), {"date_order": "dmy"}),
    ],
)
def test_the_column_its_name_or_the_option_settles_day_and_month(orders, saved, options):
    assert orders(saved, **options)[0].delivery_date == date(2009, 4, 3)


@pytest.mark.parametrize("others", [[], ["2009-10-30"], ["30.10.2009"], ["30/10/2009", "10/30/2009"]])
def test_day_and_month_are_never_guessed(orders, others):
    assert orders.refusal(with_dates("03/04/2009", *others)) == (
        'orders.csv, row 2, column D (delivery_date): "03/04/2009" may be 2009-03-04 or 2009-04-03; '
        "give --date-order dmy or --date-order mdy, or write it as in 2009-10-31"
    )


@pytest.mark.parametrize(
    "text", ["", "31.11.2009", "30.10.", "Oct 2009", "44", "1899-12-30", "2009-10-30T23:00:00Z", "week 44", "30.10.209"]
)
def test_what_is_not_one_sure_day_is_refused(orders, text):
    assert "row 2, column D" in orders.refusal(with_dates(text))
