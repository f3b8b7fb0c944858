"""Why a database that answers is still of no use, and what to do about it."""

from collections.abc import Mapping

from heatplan.daemon.backoff import in_words
from heatplan.daemon.errors import CommandError


class RemediedError(Exception):
    def __init__(self, what: str, remedy: str) -> None:
        super().__init__(f"{what}. {remedy}")
        self.what, self.remedy = what, remedy


class WrongServerError(RemediedError, ConnectionError):
    """Waited out like an outage, since a promotion or a pooler's reload ends it."""


class UnfitDatabaseError(RemediedError, CommandError):
    """Ends the daemon, since the plant's data must be moved while none runs."""


class NoHostError(ConnectionError):
    """Each of several hosts failed. All causes are told, or the last would hide a bad certificate on the first."""

    def __init__(self, causes: Mapping[str, Exception]) -> None:
        super().__init__("; ".join(f"{host}: {in_words(cause)}" for host, cause in causes.items()))
        self.causes = list(causes.values())


def read_only() -> WrongServerError:
    return WrongServerError(
        "the server is read-only",
        "Point database.url at the primary, or list all hosts in it."
        " On a primary, turn default_transaction_read_only off.",
    )
