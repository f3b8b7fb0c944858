"""Flags that several subcommands share."""

import argparse
from pathlib import Path


def add_config(parser: argparse.ArgumentParser, default: object = None) -> None:
    parser.add_argument("--config", type=Path, default=default, metavar="FILE", help="settings, as a TOML file")
