"""The upload's form. Were FastAPI to parse it, it would take the whole body before asking for a token."""

from pathlib import Path
from typing import Any, NamedTuple

from fastapi import HTTPException, Request
from pydantic import TypeAdapter, ValidationError
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from heatplan.daemon.settings.files import checked_answers
from heatplan.daemon.web.bodies import allow_body
from heatplan.daemon.web.upload.matching import Pick
from heatplan.daemon.web.upload.reading import Upload
from heatplan.schemas.fields import MAX_CODE_LENGTH, describe, printable
from heatplan.schemas.files.options import KINDS

MAX_BYTES = 20_000_000
_SECONDS = 60
_CHOICES = {
    "seen": {"type": "string", "description": "From the preview."},
    "take": {
        "type": "string",
        "description": "The ids of the conflicts and missing rows to take, with spaces between.",
    },
}
_FIELDS = *_CHOICES, "picks"
"""Only the board's own page sends `picks`, the answers of its matching step."""
_PICKS = TypeAdapter(list[Pick])
_MOST_PICKED_BYTES = 100_000


class Form(NamedTuple):
    upload: Upload
    seen: str
    take: list[str]
    picks: list[Pick]


class _InMemory(MultiPartParser):
    spool_max_size = MAX_BYTES


def described(*, applying: bool) -> dict[str, Any]:
    """For OpenAPI."""
    files = {kind: {"type": "string", "format": "binary"} for kind in KINDS}
    schema = {"type": "object", "properties": files | (_CHOICES if applying else {})}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}}


async def read_form(request: Request) -> Form:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise HTTPException(415, "send the files as multipart/form-data")
    allow_body(request, MAX_BYTES, _SECONDS)
    try:
        form = await _InMemory(request.headers, request.stream(), max_files=len(KINDS), max_fields=len(_FIELDS)).parse()
    except (MultiPartException, ValueError) as error:
        raise HTTPException(400, f"the form cannot be read: {error}") from None
    paths: dict[str, Path] = {}
    contents: dict[Path, bytes] = {}
    texts: dict[str, str] = {}
    for name, value in form.multi_items():
        if name not in (KINDS if isinstance(value, UploadFile) else _FIELDS) or name in paths or name in texts:
            words = f"the files are {', '.join(KINDS)}, and the fields {' and '.join(_CHOICES)}, each at most once"
            raise HTTPException(422, f"{name[:MAX_CODE_LENGTH]}: {words}")
        if isinstance(value, UploadFile):
            path, data = _name(value) or Path(name), await value.read()
            paths[name] = path if contents.get(path, data) == data else Path(f"{path} ({name})")
            contents[paths[name]] = data
        else:
            texts[name] = value
    await form.close()
    if not paths:
        raise HTTPException(422, f"give at least one file: {', '.join(KINDS)}")
    return Form(
        Upload(paths, contents), texts.get("seen", ""), texts.get("take", "").split(), _picks(texts.get("picks", "[]"))
    )


def _picks(text: str) -> list[Pick]:
    if len(text.encode()) > _MOST_PICKED_BYTES:
        raise HTTPException(422, "there are too many answers to remember; export fewer columns")
    try:
        return [Pick(header=pick.header, answers=checked_answers(pick.answers)) for pick in _PICKS.validate_json(text)]
    except ValueError as error:
        raise HTTPException(422, f"picks: {describe(error) if isinstance(error, ValidationError) else error}") from None


def _name(file: UploadFile) -> Path | None:
    name = Path((file.filename or "").replace("\\", "/")).name.strip()
    return Path(printable(name)[:MAX_CODE_LENGTH]) if name else None
