"""Signing in from a browser, and the files that the sign-in page needs before anyone has."""

from fastapi import APIRouter, HTTPException, Request, Response

from heatplan.daemon.web.access import refuse_foreign_pages
from heatplan.daemon.web.board.render import asset, asset_types, asset_version
from heatplan.daemon.web.context import Shared, only_reads

router = APIRouter(include_in_schema=False)


@router.get("/static/{name}")
async def static(name: str, v: str = "") -> Response:
    if name not in asset_types():
        raise HTTPException(404, "there is no such file")
    # Only under the address that names this very content, so that no browser keeps a file of another release.
    headers = {"Cache-Control": "max-age=31536000, immutable"} if v == asset_version(name) else {}
    return Response(asset(name), media_type=asset_types()[name], headers=headers)


@router.post("/session")
@only_reads
async def sign_in(context: Shared, request: Request, response: Response) -> dict[str, str]:
    """The browser keeps two keys in place of the token.

    A cookie also reaches other ports of the same host, so it can only read. The key that writes stays with the page,
    and can do no more than its token.
    """
    access = context.access
    name = access.token_holder(request)
    secure = request.headers.get("origin", "").startswith("https:")
    seconds = access.session_seconds(name)
    response.set_cookie(access.cookie, access.session_key(name, "read"), seconds, secure=secure, httponly=True)
    return {"key": access.session_key(name, "write")}


@router.delete("/session", status_code=204)
@only_reads
async def sign_out(context: Shared, request: Request, response: Response) -> None:
    refuse_foreign_pages(request)
    response.delete_cookie(context.access.cookie, httponly=True)
