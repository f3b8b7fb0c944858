"""Files of orders, prescriptions and stock, read as people really save them, and work orders written for a spreadsheet.

A file becomes rows of cells (`source`), the rows a table under a header (`table`), and the table orders, prescriptions
or lots. What is not understood, or could be read in two ways, is refused with a question whose answers are settings.
"""

from heatplan.schemas.files.book import Book, read_book
from heatplan.schemas.files.options import Answers, ReadOptions, merged
from heatplan.schemas.files.report import Choice, FileErrors, Question

__all__ = ["Answers", "Book", "Choice", "FileErrors", "Question", "ReadOptions", "merged", "read_book"]
