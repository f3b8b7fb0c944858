"""Workbooks: xlsx, xls and ods. A library reads each, after a survey has bounded its size and seen what that omits.

A library is imported only once it is needed, as that takes longer than reading most books.
"""

import io
import zipfile

from heatplan.schemas.files import cells
from heatplan.schemas.files.report import Unreadable
from heatplan.schemas.files.workbooks.grid import SAVE_AS, Workbook, damage_explained

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def open_workbook(data: bytes) -> Workbook:
    with damage_explained():
        if data.startswith(_COMPOUND_FILE):
            from heatplan.schemas.files.workbooks.xls import Xls

            return Xls(data)
        archive = zipfile.ZipFile(io.BytesIO(data))
        _check_archive(archive)
        if "content.xml" in archive.namelist():
            from heatplan.schemas.files.workbooks.ods import Ods

            return Ods(data, archive)
        from heatplan.schemas.files.workbooks.xlsx import Xlsx

        return Xlsx(data, archive)


def _check_archive(archive: zipfile.ZipFile) -> None:
    # zipfile never gives more of a member than the size that is declared for it, so the sum can be trusted.
    if sum(member.file_size for member in archive.infolist()) > cells.MAX_UNZIPPED_BYTES:
        remedy = "save the one sheet that is needed in a file of its own"
        raise Unreadable(f"unzips to more than {cells.MAX_UNZIPPED_BYTES // 10**6} MB", remedy)
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
        raise Unreadable("is not compressed the way a workbook is", SAVE_AS)
    names = archive.namelist()
    if "xl/workbook.bin" in names:
        raise Unreadable("is a binary workbook (.xlsb)", SAVE_AS)
    if not any(name.startswith("xl/") or name == "content.xml" for name in names):
        raise Unreadable("is a zip archive, but no xlsx workbook", f"unpack it, or {SAVE_AS}")
