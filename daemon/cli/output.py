"""Where a command's words go: notes and progress to standard error, and its result to a file or in columns."""

import os
import secrets
import shutil
import sys
import unicodedata
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from heatplan.daemon.errors import BadInputError, CommandError
from heatplan.scheduling.outcome import Progress
from heatplan.schemas.fields import printable


def note(text: str) -> None:
    print(f"heatplan: note: {text}", file=sys.stderr, flush=True)


def can_redraw() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def redraw(text: str) -> None:
    """Replace the terminal's last line. Anywhere else, nothing is written."""
    if can_redraw():
        print(f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K", end="", file=sys.stderr, flush=True)


def compiling_note() -> Callable[[Progress], None]:
    """A listener that explains the wait for the compiler once, though the solver's parts each announce theirs."""
    is_told = False

    def tell(progress: Progress) -> None:
        nonlocal is_told
        if progress.stage == "compiling" and not is_told:
            is_told = True
            redraw("")
            note("compiling the solver; later runs start at once")

    return tell


def check_output(output: Path, inputs: list[Path | None]) -> None:
    try:
        if output.is_dir():
            raise BadInputError(f"{output} is a folder; --output names a file")
        if output.is_file() and any(path and path.exists() and output.samefile(path) for path in inputs):
            raise BadInputError(f"{output} is one of the input files; give --output another name")
        if output.exists() and not os.access(output, os.W_OK):
            raise BadInputError(f"cannot write {output}: it is read-only")
        if not _is_stream(output):
            draft = _draft_beside(output)
            draft.touch(exist_ok=False)
            draft.unlink()
    except OSError as error:
        raise BadInputError(f"cannot write {output}: {error.strerror}") from None


def write_output(output: Path, content: bytes) -> None:
    """Replace the file in one step, so that a full disk or Ctrl-C leaves the earlier result whole."""
    try:
        if _is_stream(output):
            with output.open("ab") as stream:
                stream.write(content)
            return
        draft = _draft_beside(output)
        try:
            with draft.open("xb") as file:
                if output.exists():
                    shutil.copymode(output, draft)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(os.path.realpath(output))
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CommandError(f"cannot write {output}: {error.strerror}") from None


def _is_stream(output: Path) -> bool:
    """A pipe or device is written to, never replaced. /dev/stdout is one even where it leads to a file."""
    return output.exists() and (not output.is_file() or output.parent in (Path("/dev"), Path("/dev/fd")))


def _draft_beside(output: Path) -> Path:
    return Path(os.path.realpath(output)).with_name(f".heatplan-{secrets.token_hex(6)}.tmp")


def columns(rows: Sequence[Sequence[str]], right: Collection[int]) -> list[str]:
    texts = [[printable(text) for text in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*texts, strict=True)]

    def padded(place: int, text: str) -> str:
        room = " " * (widths[place] - _width(text))
        return room + text if place in right else text + room

    return ["  " + "  ".join(padded(place, text) for place, text in enumerate(row)).rstrip() for row in texts]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text if not unicodedata.combining(c))
