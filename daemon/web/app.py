"""Puts the HTTP application together."""

from fastapi import APIRouter, FastAPI

from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import Database


def create_app(settings: Settings, database: Database, monitoring: APIRouter) -> FastAPI:
    app = FastAPI(title="heatplan", docs_url=None, redoc_url=None)
    app.include_router(monitoring)
    return app
