"""JSON log lines on standard error, for heatplan's own messages and its libraries' alike."""

import logging
import sys
from collections.abc import Iterable, Iterator
from urllib.parse import parse_qs, unquote, urlsplit

import structlog
from pydantic import BaseModel, SecretStr
from structlog.typing import EventDict, Processor, WrappedLogger

from heatplan.daemon.settings import Settings


def configure_logs(settings: Settings, level: int = logging.INFO) -> None:
    secrets = set(secrets_of(settings))

    def add_plant_and_redact(_logger: WrappedLogger, _method: str, line: EventDict) -> EventDict:
        safe = {key: redacted(value, secrets) if isinstance(value, str) else value for key, value in line.items()}
        return safe | {"plant": settings.plant.name}

    processors: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
        add_plant_and_redact,
        structlog.processors.JSONRenderer(),
    ]
    structlog.configure(
        processors=processors,
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    handler = logging.StreamHandler(sys.stderr)
    formatter = structlog.stdlib.ProcessorFormatter
    handler.setFormatter(formatter(processors=[formatter.remove_processors_meta, *processors]))
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)
    # It logs every one of its retries, ten a second. heatplan reports the outage itself.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)


def redacted(text: str, secrets: Iterable[str]) -> str:
    """No message of heatplan's holds a secret. This is for what a library or a server may quote back."""
    for secret in secrets:
        text = text.replace(secret, "***")
    return text


def secrets_of(settings: Settings) -> Iterator[str]:
    found = list(_secret_values(settings))
    try:
        url = urlsplit(settings.database.url.get_secret_value())
        found += [url.password or "", unquote(url.password or ""), *parse_qs(url.query).get("password", [])]
    except ValueError:
        pass  # Refused, without being shown, when it is first used.
    # A password as short as a word would blank that word everywhere, and so give itself away.
    return (secret for secret in found if len(secret) >= 10)


def _secret_values(value: object) -> Iterator[str]:
    if isinstance(value, SecretStr):
        yield value.get_secret_value()
    elif isinstance(value, BaseModel | dict):
        for inner in dict(value).values():
            yield from _secret_values(inner)
