"""Every failure becomes a small JSON body that names its cause."""

import logging

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy import exc
from starlette.exceptions import HTTPException

from graphseq.errors import InputError
from graphseq.fleet import protocol
from graphseq.system.text import printable
from graphseq_server.errors import Refusal, database_unavailable, refuse_input
from graphseq_server.store.faults import explain, name_cause

log = logging.getLogger(__name__)


def reply_with(refusal: Refusal) -> Response:
    detail = printable(str(refusal))[:500]
    problem = protocol.Problem(
        code=refusal.code, detail=detail, receipts=refusal.receipts, place=refusal.place
    )
    headers = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {}
    if refusal.retry_after:
        headers["Retry-After"] = str(refusal.retry_after)
    return Response(
        problem.model_dump_json(exclude_none=True), refusal.status, headers, "application/json"
    )


def add_problem_handlers(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(_request: Request, error: Refusal) -> Response:
        return reply_with(error)

    @app.exception_handler(InputError)
    async def bad_input(_request: Request, error: InputError) -> Response:
        return reply_with(refuse_input(error))

    @app.exception_handler(RequestValidationError)
    async def invalid(_request: Request, error: RequestValidationError) -> Response:
        first = error.errors()[0]
        detail = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        if first["type"] == "json_invalid":
            detail = f"the body is not JSON: {first['ctx']['error']}"
        elif isinstance(first.get("input"), bytes):
            detail = "send the body with Content-Type: application/json"
        return reply_with(Refusal(422, "invalid", detail))

    @app.exception_handler(HTTPException)
    async def unroutable(_request: Request, error: HTTPException) -> Response:
        response = reply_with(Refusal(error.status_code, "http", error.detail))
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(exc.DBAPIError)
    @app.exception_handler(exc.TimeoutError)
    async def unavailable(request: Request, error: Exception) -> Response:
        cause = "it has no free connection"
        if isinstance(error, exc.DBAPIError):
            database = request.app.state.database
            cause = name_cause(error, database.file and database.file.parent)
            if not database.health.fault:  # upkeep logs a lasting fault, and only once
                log.warning("The database is unavailable: %s", explain(error))
        return reply_with(database_unavailable(cause))
