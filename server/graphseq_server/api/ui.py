"""The data that the dashboard's pages poll."""

import time
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic_core import to_json

from graphseq.protocol import MAX_ID
from graphseq_server import campaigns, events, fleet, trust
from graphseq_server.api.access import (
    Id,
    IsAdmin,
    OptionalId,
    TheDatabase,
    TheSettings,
    require_admin,
)
from graphseq_server.dashboard.overview import Overview, build_overview, choose_campaign
from graphseq_server.dashboard.slices import SliceView, map_slices, view_slice

router = APIRouter(prefix="/ui", include_in_schema=False)

Place = Annotated[int, Query(ge=0, le=MAX_ID)]
_ADMIN_ONLY = [Depends(require_admin)]


@router.get("/overview")
def get_overview(
    request: Request,
    admin: IsAdmin,
    database: TheDatabase,
    settings: TheSettings,
    campaign: OptionalId = None,
) -> Overview:
    request.app.state.last_viewed = time.monotonic()
    with database.read() as tx:
        return build_overview(tx, campaign or settings.preferred_campaign, admin)


@router.get("/map")
def get_map(
    request: Request,
    database: TheDatabase,
    settings: TheSettings,
    campaign: OptionalId = None,
    start: Place = 0,
    count: Place = MAX_ID,
) -> Response:
    def compute() -> bytes:
        with database.read() as tx:
            preferred = campaign or settings.preferred_campaign
            if not (shown := choose_campaign(campaigns.list_campaigns(tx), preferred)):
                return b"null"
            cells = map_slices(tx, shown, start, count)
            return to_json({"campaign": shown.id, "n": shown.n, **dict(cells)})

    answer = request.app.state.memo.recall(("map", campaign, start, count), compute)
    return Response(answer, media_type="application/json")


@router.get("/slices/{slice_id}")
def get_slice(slice_id: Id, admin: IsAdmin, database: TheDatabase) -> SliceView:
    with database.read() as tx:
        return view_slice(tx, slice_id, admin)


@router.get("/pcs", dependencies=_ADMIN_ONLY)
def list_pcs(request: Request, database: TheDatabase) -> Response:
    def compute() -> bytes:
        with database.read() as tx:
            return to_json(fleet.list_pcs(tx))

    return Response(request.app.state.memo.recall("pcs", compute), media_type="application/json")


@router.get("/pcs/{pc_id}", dependencies=_ADMIN_ONLY)
def get_pc(pc_id: Id, database: TheDatabase) -> fleet.PcView:
    with database.read() as tx:
        return fleet.list_pcs(tx, trust.find_pc(tx, pc_id).id)[0]


@router.post("/alerts/{up_to}/dismiss", status_code=204, dependencies=_ADMIN_ONLY)
def dismiss_alerts(up_to: Id, database: TheDatabase) -> None:
    with database.write() as tx:
        events.dismiss_alerts(tx, up_to)
