"""Reads database.url as libpq does. asyncpg knows only some of its parameters, and sends the rest to the server."""

import configparser
import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from heatplan.daemon.errors import BadInputError

UNREADABLE = "database.url cannot be read; percent-encode special characters in it"

_VARIABLES = {
    "host": "PGHOST",
    "hostaddr": "PGHOSTADDR",
    "port": "PGPORT",
    "connect_timeout": "PGCONNECT_TIMEOUT",
    "sslmode": "PGSSLMODE",
    "sslrootcert": "PGSSLROOTCERT",
    "sslcrldir": "PGSSLCRLDIR",
    "sslcertmode": "PGSSLCERTMODE",
    "channel_binding": "PGCHANNELBINDING",
    "gssencmode": "PGGSSENCMODE",
    "require_auth": "PGREQUIREAUTH",
    "requirepeer": "PGREQUIREPEER",
    "requiressl": "PGREQUIRESSL",
}
"""Those that matter here. asyncpg reads the others, such as PGPASSWORD, itself."""

_VERIFY = "and have the server prove itself with sslmode=verify-full"
_DEMANDS = {
    "channel_binding": (("disable", "prefer"), f"Remove it, {_VERIFY}"),
    "gssencmode": (("disable", "prefer"), f"Remove it, {_VERIFY}"),
    "require_auth": ((), f"Remove it, {_VERIFY}"),
    "requirepeer": ((), "Remove it, and keep the socket in a folder that only the server's user can write to"),
    "sslcertmode": (("allow",), "Remove it, and say in pg_hba.conf whether a certificate is needed"),
    "sslcrldir": ((), "Put the revocation lists in one file, and name it in sslcrl"),
    "sslsni": (("1",), "Remove it: the host's name is always sent"),
    "min_protocol_version": (("3.0",), "Remove it"),
    "replication": (("0", "false", "no", "off"), "Remove it"),
    **dict.fromkeys(
        ("oauth_issuer", "oauth_client_id", "oauth_client_secret", "oauth_scope"),
        ((), "Sign in with a password or a client certificate"),
    ),
    **dict.fromkeys(("scram_client_key", "scram_server_key"), ((), "Give the password instead")),
}
"""What asyncpg cannot do, with the values that ask for nothing. To drop any other would weaken a demand in silence."""

_WITHOUT_EFFECT = (
    *("application_name", "fallback_application_name", "client_encoding", "load_balance_hosts"),
    *("sslcompression", "sslkeylogfile", "gssdelegation", "max_protocol_version"),
)
_TCP = ("keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count", "tcp_user_timeout")


@dataclass(frozen=True, slots=True)
class Host:
    name: str
    """Empty for the usual places on this machine."""
    port: int

    def __str__(self) -> str:
        return f"{self.name or 'localhost'}:{self.port}"


@dataclass(frozen=True, slots=True)
class DatabaseUrl:
    hosts: tuple[Host, ...]
    connect_seconds: int | None
    """For each host."""
    tcp: dict[str, int]
    dsn: str = field(repr=False)
    """All the rest, for asyncpg."""


def read_url(url: str) -> DatabaseUrl:
    if not url.startswith(("postgresql://", "postgres://")):
        raise BadInputError(
            "database.url must be set to a postgresql:// URL, in the settings file or as HEATPLAN_DATABASE__URL;"
            " `heatplan services` starts a local server and prints one"
        )
    try:
        given = _parameters(url)
    except ValueError:
        # The library's own message quotes parts of the URL, and with them perhaps the password.
        raise BadInputError(UNREADABLE) from None
    inherited = {name: os.environ[variable] for name, variable in _VARIABLES.items() if os.environ.get(variable)}
    service = _service(given.pop("service", os.environ.get("PGSERVICE")))
    parameters = _with_sslmode(inherited) | _with_sslmode(service) | _with_sslmode(given)
    for name, (harmless, remedy) in _DEMANDS.items():
        if (value := parameters.pop(name, None)) and value not in harmless:
            where = "database.url" if name in given else "the service file" if name in service else _VARIABLES[name]
            raise BadInputError(f"{where} asks for {name}, which heatplan's database driver cannot honour. {remedy}.")
    for name in _WITHOUT_EFFECT:
        parameters.pop(name, None)
    _settle_tls(parameters)
    hosts = _hosts(parameters)
    numbers = {name: _whole(name, parameters.pop(name)) for name in ("connect_timeout", *_TCP) if name in parameters}
    # To libpq 0 means "wait for ever", which a daemon must not.
    seconds = max(0, numbers.pop("connect_timeout", 0)) or None
    return DatabaseUrl(hosts, seconds, numbers, f"postgresql://?{urlencode(parameters)}")


def _parameters(url: str) -> dict[str, str]:
    # The hosts are cut out first, since urlsplit takes only one IPv6 address.
    authority, rest = re.split(r"(?=[/?]|\Z)", url.partition("://")[2], maxsplit=1)
    credentials, _, servers = authority.rpartition("@")
    user, _, password = credentials.partition(":")
    names, ports = [], []
    for server in servers.split(","):
        if not (match := re.fullmatch(r"(?:\[([^\]]+)\]|([^:\[\]#]*))(?::(\d*))?", server)):
            raise ValueError
        names.append(match[1] or match[2])
        ports.append(match[3] or "")
    parts = urlsplit(f"//host{rest}", allow_fragments=False)
    found = {"user": user, "password": password, "dbname": parts.path[1:], "host": ",".join(names)}
    found["port"] = ",".join(ports) if any(ports) else ""
    parameters = {name: unquote(value) for name, value in found.items() if value}
    for name, value in dict(parse_qsl(parts.query.rstrip("&"), strict_parsing=True)).items():
        # psql would take the second and asyncpg the first, so a backup could be of another database.
        if parameters.setdefault(name, value) != value:
            raise BadInputError(f"database.url gives its {name} twice; remove one")
    return parameters


def _service(name: str | None) -> dict[str, str]:
    if not name:
        return {}
    path = os.environ.get("PGSERVICEFILE") or os.path.expanduser("~/.pg_service.conf")  # noqa: PTH111, never raises
    services = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        services.read(path, encoding="utf-8")
        return {key: value for key, value in services[name].items() if value}
    except (KeyError, ValueError, configparser.Error):
        raise BadInputError(f"the database service {name} cannot be read from {path}; set PGSERVICEFILE") from None


def _with_sslmode(parameters: dict[str, str]) -> dict[str, str]:
    """With the two older ways to ask for TLS put in today's words."""
    rest = {
        name: value for name, value in parameters.items() if name != "requiressl" and (name, value) != ("ssl", "true")
    }
    required = parameters.get("requiressl", "").startswith("1") or parameters.get("ssl") == "true"
    if required and not rest.get("sslmode", "").startswith("verify"):
        rest["sslmode"] = "require"
    return rest


def _settle_tls(parameters: dict[str, str]) -> None:
    """asyncpg is given files and no context: Python's default one refuses a plain private CA from 3.13 on."""
    if parameters.get("sslrootcert") == "system":
        if parameters.setdefault("sslmode", "verify-full") != "verify-full":
            raise BadInputError("sslrootcert=system needs sslmode=verify-full: anyone can get a public certificate")
        if not (bundle := ssl.get_default_verify_paths().cafile):
            raise BadInputError(
                "sslrootcert=system finds no file of trusted certificates; install ca-certificates or set SSL_CERT_FILE"
            )
        parameters["sslrootcert"] = bundle
    mode = parameters.get("sslmode", "prefer")
    usual_root = Path(os.path.expanduser("~/.postgresql/root.crt"))  # noqa: PTH111, never raises
    if mode.startswith("verify") and "sslrootcert" not in parameters and not os.access(usual_root, os.R_OK):
        raise BadInputError(
            f"sslmode={mode} needs the certificate of the authority that signed the server's. Add sslrootcert=FILE to"
            " database.url, or sslrootcert=system with sslmode=verify-full for a public authority."
        )
    used = {"disable": (), "allow": ("sslcert",), "prefer": ("sslcert",)}.get(
        mode, ("sslcert", "sslrootcert", "sslcrl")
    )
    for name in (*used, "sslkey") if used and "sslcert" in parameters else used:
        if name in parameters and not os.access(parameters[name], os.R_OK):
            raise BadInputError(f"the database's {name} {parameters[name]} is missing, or this user may not read it")


def _hosts(parameters: dict[str, str]) -> tuple[Host, ...]:
    names, addresses = parameters.pop("host", ""), parameters.pop("hostaddr", "")
    if names and addresses and parameters.get("sslmode") == "verify-full":
        raise BadInputError(
            "heatplan's database driver cannot check a certificate against one host while it connects to hostaddr."
            " Remove hostaddr, and let the host's name resolve to that address."
        )
    hosts = (addresses or names).split(",")
    ports = [_whole("port", port or "5432") for port in parameters.pop("port", "").split(",")]
    if len(ports) not in (1, len(hosts)) or not all(0 < port < 2**16 for port in ports):
        raise BadInputError("database.url needs one port from 1 to 65535, or one for each host")
    return tuple(map(Host, hosts, ports * len(hosts)))


def _whole(name: str, value: str) -> int:
    if not re.fullmatch(r" *-?\d{1,9} *", value):
        raise BadInputError(f"{name} in database.url must be a whole number")
    return int(value)
