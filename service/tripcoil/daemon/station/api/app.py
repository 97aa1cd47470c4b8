"""The HTTP application."""

from fastapi import Depends, FastAPI, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest

from tripcoil import __version__
from tripcoil.daemon.station.api import (
    characteristics,
    demo,
    history,
    page,
    settings,
    state,
    waveforms,
)
from tripcoil.daemon.station.api.guard import viewer
from tripcoil.daemon.station.commands import Commands
from tripcoil.daemon.station.core import Station
from tripcoil.daemon.station.metrics import StationCollector
from tripcoil.daemon.station.settings_changes import SettingsChanges


def create_app(station: Station, commands: Commands, settings_changes: SettingsChanges) -> FastAPI:
    # FastAPI's own documentation pages load scripts from the internet, which a substation lacks.
    app = FastAPI(title="Tripcoil", version=__version__, docs_url=None, redoc_url=None)
    app.state.station, app.state.commands = station, commands
    app.state.settings_changes = settings_changes
    modules = [state, characteristics, history, waveforms, settings]
    for module in [*modules, demo] if demo.is_demo() else modules:
        app.include_router(module.router, prefix="/api/v1", dependencies=[Depends(viewer)])
    app.include_router(page.router)
    registry = CollectorRegistry()
    registry.register(StationCollector(station))

    @app.get("/healthz", tags=["monitoring"])
    async def alive() -> dict[str, bool]:
        """The station process answers."""
        return {"alive": True}

    @app.get("/readyz", tags=["monitoring"])
    async def ready() -> JSONResponse:
        """200 once every worker runs, and is connected and subscribed; else 503."""
        return JSONResponse({"ready": station.ready}, 200 if station.ready else 503)

    @app.get("/metrics", tags=["monitoring"], dependencies=[Depends(viewer)])
    async def metrics() -> Response:
        """In Prometheus's text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    return app
