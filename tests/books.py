"""Where the order books and the paper's tables are."""

from pathlib import Path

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
