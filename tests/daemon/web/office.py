"""The real API, intake and planner on PostgreSQL, in one process. Searches are short and repeatable."""

import asyncio
from contextlib import asynccontextmanager, suppress
from unittest.mock import patch

import httpx
from fastapi import APIRouter

from heatplan.daemon.intake.inbox import InboxIntake
from heatplan.daemon.intake.rules import log_deadline, log_settings
from heatplan.daemon.planner.replan import replan
from heatplan.daemon.planner.search import Searcher
from heatplan.daemon.store.state import fetch_records
from heatplan.daemon.web.app import create_app
from heatplan.daemon.web.upload import reading, steps
from heatplan.schemas.files import FileErrors
from tests.dry import InProcess
from tests.ledgers import leading, take
from tests.running import Plant

TOKENS = {"ana": "ana-0123456789abcdef", "bor": "bor-0123456789abcdef"}


class _Trials(InProcess):
    def warm_up(self):
        pass

    async def search(self, _, *arguments, timeout):
        return await self(*arguments)


async def _read_here(upload, options):
    if isinstance(book := reading._read(*upload, options), FileErrors):
        raise book
    return book


class Office:
    def __init__(self, plant, ledger, client):
        self.plant, self.ledger, self.client, self.state = plant, ledger, client, ledger.state
        self._searcher = Searcher(InProcess(), plant.settings.solver)

    async def plan(self, *events):
        await take(self.ledger, *events, dialect=self.plant.settings.dialect())
        async with self.ledger.batch() as batch:
            (await replan(batch.state, self._searcher)).log(batch)
            self.state.forget_history()

    async def post(self, path, by="ana", method="POST", **request):
        """The leader takes what that queues."""
        headers = {"Authorization": f"Bearer {TOKENS[by]}"}
        answer = asyncio.create_task(self.client.request(method, path, headers=headers, **request))
        while not (await asyncio.wait([answer], timeout=0.02))[0]:
            await InboxIntake(self.ledger, self.plant.settings).catch_up()
        return answer.result()

    async def get(self, path):
        return (await self.client.get(path, headers={"Authorization": f"Bearer {TOKENS['ana']}"})).json()

    async def ask(self, kind, by="ana", **fields):
        """The preview, or the refusal's `detail`."""
        return (await self.post("/api/changes/preview", by, json={"kind": kind, **fields})).json()

    async def send(self, seen, kind, by="ana", **fields):
        body = {"change": {"kind": kind, **fields}, "seen": seen, "confirmed": True}
        return await self.post("/api/changes", by, json=body)

    async def make(self, kind, by="ana", **fields):
        """Returns the change's entry, once the plan has answered it."""
        preview = await self.ask(kind, by, **fields)
        assert "seen" in preview, preview
        answer = await self.send(preview["seen"], kind, by, **fields)
        assert answer.status_code == 200, answer.text
        await self.plan()
        return answer.json()["entry"]

    async def upload(self, *, tick=False, confirmed=True, **texts):
        """Returns the preview, and the answer to applying it."""
        files = {kind: (f"{kind}.csv", text.encode()) for kind, text in texts.items()}
        preview = (await self.post("/api/imports/preview", files=files)).json()
        assert "seen" in preview, preview
        ticked = [row["id"] for row in preview["rows"] if tick and row["status"] in ("missing", "conflict")]
        form = {"seen": preview["seen"], "take": " ".join(ticked)}
        self.again = lambda: self.post("/api/imports", params={"confirmed": confirmed}, files=files, data=form)
        answer = await self.again()
        await self.plan()
        return preview, answer

    async def last_change(self):
        return (await self.get("/api/changes?limit=1"))["items"][0]

    async def records(self, kind):
        """Also those that are over."""
        keys = await self.plant.fetch("SELECT kind, key FROM state WHERE kind = $1", kind)
        async with self.plant.database.reader() as connection:
            return {record.key: record for record in await fetch_records(connection, list(map(tuple, keys)))}

    def heats(self):
        return {r.key: {line.order: line.quantity_t for line in r.sheet.lines} for r in self.state.planned()}

    def number_of(self, code):
        return next(number for number, lines in self.heats().items() if code in lines)


@asynccontextmanager
async def office(database_url, *book, **sections):
    async with Plant(database_url, http={"tokens": TOKENS}, **sections) as plant, leading(plant) as ledger:
        app, heartbeat = (
            create_app(plant.settings, plant.database, APIRouter()),
            asyncio.create_task(ledger.term.keep()),
        )
        object.__setattr__(app.state.context, "trials", _Trials())
        async with ledger.batch() as batch:
            log_settings(batch, plant.settings)
            log_deadline(batch, plant.settings)
        try:
            async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1") as client:
                own = Office(plant, ledger, client)
                await own.plan(*book)
                with patch.object(steps, "read_upload", _read_here):
                    yield own
        finally:
            heartbeat.cancel()
            with suppress(asyncio.CancelledError):
                await heartbeat
