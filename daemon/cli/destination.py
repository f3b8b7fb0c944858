"""`--format` and `--output`: in which form a command's result goes where."""

import argparse
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from heatplan.daemon.cli.output import check_output, write_output
from heatplan.daemon.errors import BadInputError


def add_destination(parser: argparse.ArgumentParser, formats: Sequence[str]) -> None:
    parser.add_argument("--format", choices=formats, help=f"by default what --output ends in, or else {formats[0]}")
    parser.add_argument("--output", type=Path, metavar="FILE", help="write here instead of to standard output")


@dataclass(frozen=True, slots=True)
class Destination:
    format: str
    file: Path | None

    @classmethod
    def of(cls, arguments: argparse.Namespace, formats: Sequence[str], inputs: Iterable[Path | None]) -> Self:
        """Refuses now what would fail only after all the work is done."""
        file: Path | None = None if arguments.output == Path("-") else arguments.output
        ending = file.suffix.lower().removeprefix(".") if file else ""
        form = arguments.format or (ending if ending in formats else formats[0])
        if file:
            check_output(file, list(inputs))
        elif form == "xlsx" and sys.stdout.isatty():
            raise BadInputError("a workbook cannot be shown on a terminal; add --output plan.xlsx")
        return cls(form, file)

    def write(self, content: bytes) -> None:
        if self.file:
            write_output(self.file, content)
        else:
            sys.stdout.buffer.write(content)

    def write_text(self, text: str) -> None:
        """A table on standard output is in the terminal's encoding, and all else in UTF-8."""
        encoding = sys.stdout.encoding if self.format == "table" and not self.file else "utf-8"
        self.write(text.encode(encoding, "backslashreplace"))
