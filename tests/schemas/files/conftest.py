import pytest
from openpyxl import Workbook

from heatplan.schemas.files import FileErrors, ReadOptions, read_book


class Reader:
    """Saves text, bytes or a workbook as one of the two files, and reads it."""

    def __init__(self, folder, name):
        self.folder, self.name = folder, name

    def __call__(self, content, **options):
        path = self.folder / f"{self.name}.{'xlsx' if isinstance(content, Workbook) else 'csv'}"
        if isinstance(content, Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        book = read_book(*((path, None) if self.name == "prescriptions" else (None, path)), ReadOptions(**options))
        self.notes = "\n".join(book.notes)
        return book.orders or [fields.prescription for fields in book.prescriptions]

    def refusal(self, content, **options):
        with pytest.raises(FileErrors) as errors:
            self(content, **options)
        return str(errors.value).replace(f"{self.folder}/", "")


@pytest.fixture
def orders(tmp_path):
    return Reader(tmp_path, "orders")


@pytest.fixture
def prescriptions(tmp_path):
    return Reader(tmp_path, "prescriptions")
