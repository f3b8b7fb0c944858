"""`heatplan import`: files of prescriptions, orders and stock, as events."""

import argparse
import sys
from collections.abc import Collection, Sequence
from functools import partial

from heatplan.daemon.cli.connected import run_connected, user_name
from heatplan.daemon.cli.file_options import add_file_options, read_files
from heatplan.daemon.cli.options import add_config
from heatplan.daemon.cli.output import columns, note
from heatplan.daemon.errors import BadInputError, CommandError
from heatplan.daemon.imports.apply import Files, Queued, StaleError, import_doubts, preview_import, queue_import
from heatplan.daemon.imports.doubts import UnconfirmedError
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import Connection, Database
from heatplan.daemon.store.leadership import current_leader
from heatplan.schemas.fields import printable
from heatplan.schemas.files import FileErrors
from heatplan.schemas.imports import FieldChange, ImportPreview, ImportReceipt, ImportRow, Status, fingerprint

_WAIT_SECONDS = 60
_MOST_TOLD = 50
_TITLES: dict[Status, str] = {
    "new": "New",
    "changed": "Changed",
    "conflict": "In conflict, and applied only with --override",
    "missing": "Missing from the files, and cancelled only with --cancel-missing",
    "refused": "Refused",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_options(parser, required=False)
    add_config(parser)
    parser.add_argument("--dry-run", action="store_true", help="show what would change, and change nothing")
    for flag, meaning in [
        ("--override", "let the files go before events and the board's changes, for these codes or for all"),
        ("--cancel-missing", "cancel these, or all that earlier files brought and these files lack"),
    ]:
        parser.add_argument(flag, nargs="*", action="extend", metavar="CODE", help=meaning)
    parser.add_argument("--expect", metavar="ID", help="refuse unless it does just what this dry run showed")
    parser.add_argument("--yes", action="store_true", help="apply it even if it cancels much or has odd figures")
    parser.add_argument("--format", choices=["table", "json"], default="table")


def run(arguments: argparse.Namespace) -> int:
    paths = arguments.prescriptions, arguments.orders, arguments.stock
    if not any(paths):
        raise BadInputError("give --prescriptions, --orders, --stock or several of them")
    files = Files.of(read_files(arguments), *paths)
    book = files.book
    is_bare = (arguments.orders and not book.orders) or (arguments.stock and not book.counts)
    if arguments.cancel_missing == [] and is_bare:
        raise BadInputError("a file without rows would cancel everything; if that is meant, name the codes")

    def choose(preview: ImportPreview) -> set[str]:
        for text in preview.notes:
            note(text)
        taken = _taken(preview, arguments.override, arguments.cancel_missing)
        if arguments.expect not in (None, _expectation(preview, taken)):
            raise StaleError
        return taken

    async def dry_run(settings: Settings, _database: Database, connection: Connection) -> int:
        preview = await preview_import(connection, settings, files)
        taken = choose(preview)
        for doubt in await import_doubts(connection, settings, files, taken):
            note(printable(doubt))
        if arguments.format == "json":
            print(preview.model_copy(update={"seen": _expectation(preview, taken)}).model_dump_json(indent=2))
        else:
            print(_preview_table(preview, taken))
        return 0

    async def send(settings: Settings, database: Database, connection: Connection, *, was_asked: bool = False) -> int:
        queued = await queue_import(
            connection,
            settings,
            files,
            user_name(),
            (lambda now: _taken(now, arguments.override, arguments.cancel_missing)) if was_asked else choose,
            overrides_all=arguments.override == [],
            # A dry run has shown the doubts to whoever has its id.
            confirmed=was_asked or arguments.yes or arguments.expect is not None,
        )
        receipt = await queued.receipt(database, _WAIT_SECONDS if await current_leader(database, connection) else 0)
        print(receipt.model_dump_json(indent=2) if arguments.format == "json" else _summary(queued, receipt))
        return _tell_what_is_left(queued, receipt)

    try:
        try:
            return run_connected(arguments, dry_run if arguments.dry_run else send, create=not arguments.dry_run)
        except UnconfirmedError as error:
            # No connection is held while a person thinks.
            _confirm(error.doubts)
        return run_connected(arguments, partial(send, was_asked=True))
    except FileErrors as errors:
        raise BadInputError(str(errors)) from None
    except StaleError as error:
        raise CommandError(str(error)) from None


def _confirm(doubts: Sequence[str]) -> None:
    words = printable(" ".join(doubts))
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        raise CommandError(f"nothing was imported. {words} If it is meant, give --yes")
    print(f"{words}\nImport it? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise CommandError("nothing was imported")


def _taken(preview: ImportPreview, override: list[str] | None, cancel: list[str] | None) -> set[str]:
    """None is a flag that was not given, and an empty list one without codes."""
    conflicts, missing = preview.having("conflict"), preview.having("missing")
    for flag, codes, rows, what in [
        ("--override", override, conflicts, "in conflict"),
        ("--cancel-missing", cancel, missing, "missing"),
    ]:
        if unknown := sorted(set(codes or ()) - {row.code for row in rows}):
            raise BadInputError(printable(f"{flag}: {', '.join(unknown)} is not {what}; --dry-run shows what is"))
    taken = [row for row in conflicts if override == [] or row.code in (override or ())]
    # What an event has placed may be missing only because it is newer than the export.
    taken += [
        row for row in missing if row.code in (cancel or ()) or (cancel == [] and (override == [] or not row.overrides))
    ]
    return {row.id for row in taken}


def _expectation(preview: ImportPreview, taken: Collection[str]) -> str:
    return fingerprint([preview.seen, *sorted(taken)]) if taken else preview.seen


def _preview_table(preview: ImportPreview, taken: Collection[str]) -> str:
    sections = []
    for status, title in _TITLES.items():
        if rows := preview.having(status):
            cells = [(_fate(row, taken), row.kind, row.code, _in_words(row)) for row in rows]
            sections.append("\n".join([title, *columns([c if rows[0].is_optional else c[1:] for c in cells], ())]))
    counts = ", ".join(
        f"{len(preview.having(status))} {status.replace('conflict', 'in conflict')}" for status in _TITLES
    )
    last = f"Nothing was changed. To do just this, give --expect {_expectation(preview, taken)} in place of --dry-run."
    return "\n\n".join([*sections, f"{counts}, {preview.unchanged} unchanged.\n{last}"])


def _fate(row: ImportRow, taken: Collection[str]) -> str:
    return "keep" if row.id not in taken else "cancel" if row.status == "missing" else "override"


def _in_words(row: ImportRow) -> str:
    is_whole = not any(change.before for change in row.changes) or row.status == "missing"

    def shown(change: FieldChange) -> str:
        if is_whole:
            return f"{change.field} {change.before or change.after}"
        return f"{change.field} {change.before or 'none'} -> {change.after or 'none'}"

    return ", ".join(map(shown, row.changes)) + (f" ({row.words})" if row.words else "")


def _summary(queued: Queued, receipt: ImportReceipt) -> str:
    comparison = queued.comparison
    missing = [sum(each.row.status == "missing" for each in some) for some in (comparison.differences, queued.left)]
    cancelled = missing[0] - missing[1]
    lines = [f"{receipt.sent - cancelled} of {len(comparison.contents)} rows are new or changed."]
    lines += [f"{cancelled} that the files lack are cancelled."] if cancelled else []
    lines += ["They are stored, and wait for the daemon to take them in."] if receipt.outcome == "queued" else []
    return "\n".join(lines)


def _tell_what_is_left(queued: Queued, receipt: ImportReceipt) -> int:
    """The exit code. A row that was imported earlier, and that an event has overtaken since, is no failure."""
    flags = {"conflict": "; --override applies it", "missing": "; --cancel-missing CODE cancels it"}
    news = [each.row for each in queued.left if each.is_news]
    for row in news[:_MOST_TOLD]:
        words = f"{row.kind} {row.code} stays as it is: {row.words}{flags.get(row.status, '')}"
        print(f"heatplan: {printable(words)}", file=sys.stderr)
    for words in receipt.rejected:
        print(f"heatplan: not applied: {printable(words)}", file=sys.stderr)
    if untold := len(queued.left) - len(news[:_MOST_TOLD]):
        note(f"{untold} in conflict or missing from the files were left alone; --dry-run lists them")
    return 1 if news or receipt.rejected else 0
