"""Signing in from a browser, and the files that the sign-in page needs before anyone has."""

from fastapi import APIRouter, HTTPException, Request, Response

from heatplan.daemon.web.access import SESSION_SECONDS, refuse_foreign_pages
from heatplan.daemon.web.context import Shared
from heatplan.daemon.web.render import asset

_ASSETS = {
    "board.css": "text/css",
    "board.js": "text/javascript",
    "live.js": "text/javascript",
    "icon.svg": "image/svg+xml",
}

router = APIRouter(include_in_schema=False)


@router.get("/static/{name}")
async def static(name: str) -> Response:
    if name not in _ASSETS:
        raise HTTPException(404, "there is no such file")
    return Response(asset(name), media_type=_ASSETS[name])


@router.post("/session")
async def sign_in(context: Shared, request: Request, response: Response) -> dict[str, str]:
    """The browser keeps two keys in place of the token.

    A cookie also reaches other ports of the same host, so it can only read. The key that writes stays with the page.
    """
    access = context.access
    name = access.token_holder(request)
    secure = request.headers.get("origin", "").startswith("https:")
    response.set_cookie(access.cookie, access.session_key(name, "read"), SESSION_SECONDS, secure=secure, httponly=True)
    return {"key": access.session_key(name, "write")}


@router.delete("/session", status_code=204)
async def sign_out(context: Shared, request: Request, response: Response) -> None:
    refuse_foreign_pages(request)
    response.delete_cookie(context.access.cookie, httponly=True)
