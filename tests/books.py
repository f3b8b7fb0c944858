"""Where the order books and the paper's tables are."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from random import Random

from heatplan.daemon.settings.loading import load_settings
from heatplan.schemas.files import read_book

ROOT = Path(__file__).parent.parent
PAPER = ROOT / "tests/data/paper"
REFERENCE = ROOT / "tests/data/books/reference.csv"
# The October book ships with the package, for the demo.
OCTOBER = ROOT / "daemon/local/october_2009"
BOOKS = {"october-2009": OCTOBER} | {p.name: p for p in sorted((ROOT / "tests/data/books").iterdir()) if p.is_dir()}
DATED = {"october-2009": ROOT / "daemon/local/october_2009_dated"}
DATED |= {p.name: p for p in sorted((ROOT / "tests/data/dated").glob("fortnight*"))}
"""Books with a caster, which is in each one's plant.toml."""
YEARS = {p.name: p for p in sorted((ROOT / "tests/data/dated").glob("year-*"))}
"""Order histories, for `simulate`."""
DATED_REFERENCE = ROOT / "tests/data/dated/reference.csv"
SHOP_REFERENCE = ROOT / "tests/data/dated/shop_reference.csv"


def three_weeks_of_orders():
    """Rows of a history. Some are wanted within days, so that each day's news bears on the next heats."""
    random = Random(1)
    for number in range(45):
        placed = date(2009, 1, 5) + timedelta(random.randrange(21))
        tonnes, delivery = random.choice([2, 4, 9, 17, 31, 60]), placed + timedelta(random.randint(2, 14))
        yield f"O{number},{random.choice('PQ')},{tonnes},{delivery},{placed}"


def reference_config(folder):
    """The settings that a book's reference figures were found under. The demo's own are the defaults."""
    demo = {OCTOBER: "books", DATED["october-2009"]: "dated"}
    return ROOT / f"tests/data/{demo[folder]}/october-2009.toml" if folder in demo else folder / "plant.toml"


def stock_file(name):
    path = DATED[name] / "stock.csv"
    return path if path.exists() else None


def dated_problem(name):
    settings = load_settings(reference_config(DATED[name]))
    found = read_book(DATED[name] / "prescriptions.csv", DATED[name] / "orders.csv", stock=stock_file(name))
    planning, now = settings.planning, datetime.now(UTC)
    return found.problem(planning.deadline, settings.rules(), settings.caster_at(now), settings.shop_at(now))
