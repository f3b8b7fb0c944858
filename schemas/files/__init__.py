"""Order and prescription files, read as people really save them, and work orders written for a spreadsheet.

A file becomes rows of cells (`source`), the rows a table under a header (`table`), and the table orders or
prescriptions. What could be read in two ways is refused, with the way to settle it.
"""

from heatplan.schemas.files.book import Book, read_book
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.report import FileErrors

__all__ = ["Book", "FileErrors", "ReadOptions", "read_book"]
