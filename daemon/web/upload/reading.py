"""Reads uploaded files in a child process. A small workbook can take a minute and a gigabyte, or crash its library."""

import asyncio
import contextlib
import os
import pickle
import resource
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from heatplan.schemas.files import Book, FileErrors, ReadOptions, read_book

SECONDS = 60
MEMORY_BYTES = 768 * 2**20


class Upload(NamedTuple):
    paths: Mapping[str, Path]
    """By the kind of file. They are only names, and lead nowhere."""
    contents: Mapping[Path, bytes]


async def read_upload(upload: Upload, options: ReadOptions) -> Book:
    """Raises FileErrors, as `read_book` does."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", __name__),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.DEVNULL,
        env={name: value for name, value in os.environ.items() if not name.upper().startswith("HEATPLAN_")},
    )
    answer = b""
    try:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(SECONDS):
                answer, _ = await process.communicate(pickle.dumps((*upload, options)))
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()
    if not answer or process.returncode:
        limits = f"{SECONDS} s and {MEMORY_BYTES // 2**20} MiB"
        raise FileErrors(
            [f"the files could not be read within {limits}; save only the table, or use `heatplan import`"]
        )
    result: Book | FileErrors = await asyncio.to_thread(pickle.loads, answer)
    if isinstance(result, FileErrors):
        raise result
    return result


def _read(paths: Mapping[str, Path], contents: Mapping[Path, bytes], options: ReadOptions) -> Book | FileErrors:
    prescriptions, orders, stock = map(paths.get, ("prescriptions", "orders", "stock"))
    try:
        book = read_book(prescriptions, orders, options, stock=stock, load=contents.__getitem__)
    except FileErrors as errors:
        return errors
    return replace(book, _for_caster=None)


if __name__ == "__main__":
    os.nice(10)
    with contextlib.suppress(ValueError, OSError):  # A lower limit may be in force already.
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    sys.stdout.buffer.write(pickle.dumps(_read(*pickle.load(sys.stdin.buffer))))
