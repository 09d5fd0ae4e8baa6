"""Logging in to the dashboard. The browser keeps a cookie, and never the token."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from graphseq.fleet.protocol import Text
from graphseq_server.access import logins
from graphseq_server.access.researchers import find_user
from graphseq_server.access.tokens import Role
from graphseq_server.api.access import (
    CSRF_HEADER,
    LOGIN_COOKIE,
    TheDatabase,
    TheSettings,
    Visitor,
    address_of,
)
from graphseq_server.errors import Refusal

router = APIRouter(prefix="/ui", include_in_schema=False)


@router.get("/login")
def get_login(request: Request, user: Visitor) -> dict[str, str | None]:
    if user and (cookie := request.cookies.get(LOGIN_COOKIE)):
        return {"csrf": logins.csrf_token(cookie), "researcher": user.researcher}
    return {"csrf": None, "researcher": None}


@router.post("/login", status_code=204)
def log_in(
    token: Annotated[Text, Body(embed=True)],
    request: Request,
    response: Response,
    database: TheDatabase,
    settings: TheSettings,
) -> None:
    # Another site cannot add a header without a CORS grant, and this server makes none.
    if CSRF_HEADER not in request.headers or request.headers.get("sec-fetch-site") == "cross-site":
        raise Refusal(403, "csrf", "log in from the dashboard's own page")
    address, cookie = address_of(request), None
    with database.write() as tx:
        if logins.is_locked_out(tx, address):
            detail = "too many wrong tokens; try again in five minutes"
            raise Refusal(429, "locked_out", detail, retry_after=logins.ATTEMPT_WINDOW_SECONDS)
        if user := find_user(tx, token, settings.local_tokens.get(Role.ADMIN)):
            cookie = logins.open_login(tx, user, address)
        else:
            logins.note_failed_login(tx, address)
    if cookie is None:  # raised only now, so that the attempt stays on record
        raise Refusal(401, "admin_only", "that is not the admin token, nor a researcher's")
    response.set_cookie(
        LOGIN_COOKIE,
        cookie,
        max_age=logins.LOGIN_SECONDS,
        path=settings.root_path or "/",
        secure=request.url.scheme == "https",
        httponly=True,
        samesite="strict",
    )


@router.post("/logout", status_code=204)
def log_out(request: Request, user: Visitor, database: TheDatabase) -> None:
    if user:
        with database.write() as tx:
            logins.close_login(tx, request.cookies.get(LOGIN_COOKIE, ""))
