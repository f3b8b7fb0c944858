"""The schemas of Avro records, from a folder or from a registry with Confluent's REST API."""

import asyncio
import base64
import http.client
import json
from collections.abc import Iterable
from contextlib import closing
from typing import Any
from urllib.parse import quote, urlsplit

from heatplan.daemon.bus.clients import trusting
from heatplan.daemon.settings.sources import RegistrySettings
from heatplan.schemas.mapping.avro import WriterSchema

_ANSWER_SECONDS = 10
_MOST_BYTES = 4 * 2**20
_MOST_REFERENCES = 100
_NO_SUCH_SCHEMA = 40403


class RegistryError(Exception):
    """It cannot be told now whether there is such a schema. No record is to blame."""


class Registry:
    def __init__(self, settings: RegistrySettings) -> None:
        self._settings = settings
        self._tls = trusting(settings.ca_file, "registry.ca_file") if settings.url.startswith("https") else None
        self._known: dict[str, WriterSchema] = {}

    async def schemas(self, ids: Iterable[str]) -> dict[str, WriterSchema | str]:
        """By id: the schema, or why there is none. That is not remembered, as it may yet be registered."""
        found: dict[str, WriterSchema | str] = {}
        for id in ids:
            schema = found[id] = self._known.get(id) or await asyncio.to_thread(self._find, id)
            if isinstance(schema, WriterSchema):
                self._known[id] = schema
        return found

    async def check(self) -> None:
        if self._settings.folder:
            await asyncio.to_thread(self._in_folder, "1")
        if self._settings.url:
            await asyncio.to_thread(self._in_registry, "1")

    def _find(self, id: str) -> WriterSchema | str:
        settings = self._settings
        try:
            if texts := (settings.folder and self._in_folder(id)) or (settings.url and self._in_registry(id)):
                return texts if isinstance(texts, str) else WriterSchema(texts)
        except ValueError as error:
            return str(error)
        return "is not in the registry" if settings.url else f"has no file {id}.avsc in registry.folder"

    def _in_folder(self, id: str) -> list[str] | None:
        folder = self._settings.folder
        assert folder
        try:
            names = {path.name for path in folder.iterdir()}
            return [(folder / f"{id}.avsc").read_text("utf-8-sig", "replace")] if f"{id}.avsc" in names else None
        except OSError as error:
            raise RegistryError(f"{error.filename}: {error.strerror}") from None

    def _in_registry(self, id: str) -> list[str] | str | None:
        # No registry has given out a higher id, and Confluent's answers for one as for a wrong address.
        if id.isdecimal() and int(id) >= 2**31:
            return None
        status, answer = self._get(f"/schemas/{'ids' if id.isdecimal() else 'guids'}/{id}")
        # Any other 404 is a wrong address or a proxy's. But only newer registries know GUIDs at all.
        if status == 404 and answer.get("error_code") in (_NO_SUCH_SCHEMA, *(() if id.isdecimal() else (404,))):
            return None
        if status == 200 and (kind := answer.get("schemaType") or "AVRO") != "AVRO":
            return f"is {str(kind)[:20]}, not Avro"
        try:
            return self._with_references(status, answer, set())
        except (KeyError, TypeError):
            raise self._failure("its answer is not that of a schema registry") from None

    def _with_references(self, status: int, answer: dict[str, Any], fetched: set[str]) -> list[str]:
        if status != 200:
            advice = {401: "registry.username and password, or token", 403: "this user's rights", 404: "registry.url"}
            raise self._failure(f"HTTP status {status}" + (f"; check {advice[status]}" if status in advice else ""))
        texts = []
        for reference in answer.get("references") or ():
            # A version that was deleted still describes the records that were written with it.
            path = f"/subjects/{quote(reference['subject'], '')}/versions/{reference['version']}?deleted=true"
            if path not in fetched and len(fetched) < _MOST_REFERENCES:
                fetched.add(path)
                texts += self._with_references(*self._get(path), fetched)
        return [*texts, answer["schema"]]

    def _get(self, path: str) -> tuple[int, dict[str, Any]]:
        """Follows no redirect, which would carry the password elsewhere."""
        url = urlsplit(self._settings.url)
        connection = (
            http.client.HTTPSConnection(url.netloc, timeout=_ANSWER_SECONDS, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(url.netloc, timeout=_ANSWER_SECONDS)
        )
        try:
            with closing(connection):
                connection.request("GET", url.path + path, headers=self._headers())
                response = connection.getresponse()
                status, body = response.status, response.read(_MOST_BYTES)
        except OSError as error:
            raise self._failure(error.strerror or type(error).__name__) from None
        except http.client.HTTPException as error:
            # Nothing that the server has said goes into a message, as it may quote the request.
            raise self._failure(type(error).__name__) from None
        try:
            return status, answer if isinstance(answer := json.loads(body), dict) else {}
        except (ValueError, RecursionError):
            return status, {}

    def _headers(self) -> dict[str, str]:
        settings, headers = self._settings, {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        if settings.username:
            pair = f"{settings.username}:{settings.password.get_secret_value()}"
            headers["Authorization"] = f"Basic {base64.b64encode(pair.encode()).decode()}"
        elif settings.token:
            headers["Authorization"] = f"Bearer {settings.token.get_secret_value()}"
        return headers

    def _failure(self, cause: str) -> RegistryError:
        return RegistryError(f"{self._settings.url}: {cause}")
