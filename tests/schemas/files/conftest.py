import pytest
from openpyxl import Workbook

from heatplan.schemas.files import FileErrors, ReadOptions, read_book


class Reader:
    """Saves text, bytes or a workbook as one of the files, and reads it."""

    def __init__(self, folder, name):
        self.folder, self.name = folder, name

    def __call__(self, content, **options):
        path = self.folder / f"{self.name}.{'xlsx' if isinstance(content, Workbook) else 'csv'}"
        if isinstance(content, Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        book = read_book(**{"prescriptions": None, "orders": None, self.name: path}, options=ReadOptions(**options))
        self.notes = "\n".join(book.notes)
        return book.orders or book.lots or [fields.prescription for fields in book.prescriptions]

    def words(self, content, **options):
        """What was read, on one line."""
        in_words = _orders_in_words if self.name == "orders" else _prescriptions_in_words
        return in_words(self(content, **options))

    def errors(self, content, **options):
        with pytest.raises(FileErrors) as errors:
            self(content, **options)
        return errors.value

    def refusal(self, content, **options):
        return str(self.errors(content, **options)).replace(f"{self.folder}/", "")


@pytest.fixture
def orders(tmp_path):
    return Reader(tmp_path, "orders")


@pytest.fixture
def prescriptions(tmp_path):
    return Reader(tmp_path, "prescriptions")


@pytest.fixture
def stock(tmp_path):
    return Reader(tmp_path, "stock")


def _orders_in_words(orders):
    return "; ".join(f"{o.order} {o.prescription} {o.quantity_t.normalize():f} {o.delivery_date:%m-%d}" for o in orders)


def _prescriptions_in_words(prescriptions):
    def limits(windows):
        return "".join(f" {e} {low.normalize():f}-{high.normalize():f}" for e, (low, high) in windows.items())

    return "; ".join(p.code + limits(p.windows) for p in prescriptions)
