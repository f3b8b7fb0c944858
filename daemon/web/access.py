"""Who may read, who may report, and who may write anything.

Writing always takes an Authorization header, which no browser adds by itself, so no foreign page can borrow it. Reading
takes that header or the cookie that signing in sets. It is free only on the machine of a daemon without tokens.
"""

import hashlib
import hmac
import ipaddress
import re
import time
from typing import Literal

from fastapi import HTTPException, Request
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings import HttpSettings, Settings

SESSION_SECONDS = 12 * 3600
SCREEN_SESSION_SECONDS = 30 * 24 * 3600
"""For a token that cannot plan. Nobody signs in each morning at a screen on the caster's wall."""

Purpose = Literal["read", "write"]

_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:]+))(?::\d+)?")
_FORWARDING = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self';"
        " form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_exposure(http: HttpSettings) -> None:
    if not http.all_tokens and not is_loopback(http.host):
        raise BadInputError(
            f"http.host is {http.host!r}, which other machines can reach, so http.tokens must name at least one token"
        )


class Access:
    def __init__(self, settings: Settings) -> None:
        check_exposure(settings.http)
        self._plant = settings.plant.name
        tokens = settings.http.all_tokens
        self._tokens = {name: secret.get_secret_value().encode() for name, secret in tokens.items()}
        self.writers = frozenset(settings.http.tokens)
        self.reporters = self.writers | frozenset(settings.http.reporting_tokens)
        self.has_tokens = bool(self._tokens)
        # Cookies ignore ports, and one machine may serve several plants.
        self.cookie = f"heatplan-{self._plant}"

    def let_read(self, request: Request) -> None:
        refuse_foreign_pages(request)
        if not self.has_tokens:
            if not self._is_local(request):
                raise self._refusal("reading through a proxy or under another host name")
        # Being local proves nothing here: a proxy on this machine need not say that it is one.
        elif not (self._bearer(request) or self.signed_in(request)):
            raise self._refusal("reading")

    def may_see_figures(self, request: Request) -> bool:
        """Of the plant, among the metrics. A scraper with a wrong token is refused, so that somebody notices."""
        if not self.has_tokens:
            return self._is_local(request)
        if _credential(request):
            self.let_read(request)
        return bool(self._bearer(request) or self.signed_in(request))

    def writer(self, request: Request) -> str:
        """The name to record."""
        if (name := self.reporter(request)) not in self.writers:
            raise may_only_report(name)
        return name

    def reporter(self, request: Request) -> str:
        """The same, where it is enough that the token may report."""
        refuse_foreign_pages(request)
        if not (name := self._bearer(request)):
            raise self._refusal("writing")
        if name not in self.reporters:
            raise HTTPException(403, f"the token of {name} may only read")
        return name

    def token_holder(self, request: Request) -> str:
        """Only a token itself opens a session, or a stolen session could be renewed for ever."""
        refuse_foreign_pages(request)
        if name := self._token_name(_credential(request)):
            return name
        raise self._refusal("signing in")

    def signed_in(self, request: Request) -> str | None:
        return self._session_name(request.cookies.get(self.cookie, ""), "read")

    def session_seconds(self, name: str) -> int:
        return SESSION_SECONDS if name in self.writers else SCREEN_SESSION_SECONDS

    def session_key(self, name: str, purpose: Purpose, until: int | None = None) -> str:
        """Signed with the token, so every daemon of the plant honours it, and it ends when the token is removed."""
        until = int(time.time()) + self.session_seconds(name) if until is None else until
        signed = f"{self._plant}\n{purpose}\n{until}".encode()
        return f"{until}.{hmac.new(self._tokens[name], signed, hashlib.sha256).hexdigest()}"

    def _is_local(self, request: Request) -> bool:
        # A foreign page can point its own name at 127.0.0.1, but it cannot make the browser send a loopback name.
        host = _HOST.fullmatch(request.headers.get("host", ""))
        # nginx adds no header unless told to, but most of its versions speak HTTP/1.0 to a backend.
        proxied = any(header in request.headers for header in _FORWARDING) or request.scope["http_version"] == "1.0"
        return host is not None and is_loopback(host[1] or host[2]) and not proxied

    def _bearer(self, request: Request) -> str | None:
        credential = _credential(request)
        return self._token_name(credential) or self._session_name(credential, "write")

    def _token_name(self, credential: str) -> str | None:
        matches = [name for name, secret in self._tokens.items() if hmac.compare_digest(secret, credential.encode())]
        return matches[0] if matches else None

    def _session_name(self, key: str, purpose: Purpose) -> str | None:
        match = re.fullmatch(r"([0-9]{1,12})\.[0-9a-f]{64}", key)
        if match is None or (until := int(match[1])) < time.time():
            return None
        keys = {name: self.session_key(name, purpose, until) for name in self._tokens}
        return next((name for name, valid in keys.items() if hmac.compare_digest(valid, key)), None)

    def _refusal(self, deed: str) -> HTTPException:
        if not self._tokens:
            return HTTPException(403, f"{deed} needs a token, and the setting http.tokens names none")
        return HTTPException(401, f"{deed} needs a valid token", {"WWW-Authenticate": "Bearer"})


def may_only_report(name: str) -> HTTPException:
    return HTTPException(403, f"the token of {name} may report what the melt shop and the yard did, and cannot plan")


def refuse_foreign_pages(request: Request) -> None:
    """A foreign page may link to the board, which shows it to the planner alone, and may do nothing else."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        followed_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
        foreign = site not in ("same-origin", "none") and not followed_link
    else:
        # Browsers send the header above only to loopback and HTTPS addresses.
        foreign = "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host")
    if foreign:
        raise HTTPException(403, "requests from other web pages are refused")


def _credential(request: Request) -> str:
    scheme, _, credential = request.headers.get("authorization", "").partition(" ")
    return credential.strip() if scheme.lower() == "bearer" else ""


class Guarded:
    """Tells the browser to keep every answer from other pages, and to run nothing but the board's own script."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await self._app(scope, receive, send_guarded)
