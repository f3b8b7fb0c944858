"""Finds the subcommand and runs it. Only that one's module is imported, so `--help` answers at once."""

import argparse
import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from heatplan.daemon.errors import CommandError

# Each module has `add_arguments(parser)` and `run(arguments) -> exit code`.
COMMANDS = {
    "plan": ("plan", "plan heats from files; needs no service"),
    "simulate": ("simulate", "live through an order history day by day; needs no service"),
    "demo": ("demo", "run the whole system on the October 2009 book"),
    "run": ("run", "run the daemon"),
    "services": ("services", "start a local PostgreSQL and Apache Kafka"),
    "import": ("import_files", "bring files of orders, prescriptions and stock into the plant"),
    "status": ("status", "show the daemon's plan, backlog and alerts"),
    "explain": ("explain", "give the reasons behind the plan, or try a change"),
    "report": ("report", "add up what was really cast, by week or month"),
    "export": ("export", "write the daemon's plan as CSV or a workbook"),
    "audit": ("audit", "verify, replay, read or export the audit log"),
    "resend": ("resend", "send published events again, after a topic was lost"),
    "retry": ("retry", "take dead letters in again, after their mapping was mended"),
    "doctor": ("doctor", "check settings, mappings, broker and database, and say how to mend them"),
}


def _collect_less() -> None:
    """The objects that imports make live on, so looking for garbage among them, also at exit, is time lost."""
    gc.set_threshold(50_000, 10, 10)
    atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:
        _collect_less()
    parser = argparse.ArgumentParser(prog="heatplan", description="Plans a steel plant's heats from its orders.")
    parser.add_argument("--version", action="version", version=f"heatplan {version('heatplan')}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, (module_name, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if words[:1] == [name]:
            module = importlib.import_module(f"heatplan.daemon.cli.{module_name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    try:
        code: int = arguments.run(arguments)
        sys.stdout.flush()
    except CommandError as error:
        for line in str(error).splitlines():
            print(f"heatplan: {line}", file=sys.stderr)
        # These are to be pasted, and so get no prefix.
        for note in getattr(error, "__notes__", ()):
            print(note, file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return code
