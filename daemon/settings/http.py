"""Where the board and the API listen, and who may use them."""

import json
import re
from itertools import combinations
from typing import Annotated, Self

from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import NoDecode

from heatplan.daemon.settings.section import Section
from heatplan.schemas.fields import printable


class HttpSettings(Section):
    host: str = "127.0.0.1"
    port: int = Field(8080, ge=0, le=65535)
    tokens: Annotated[dict[str, SecretStr], NoDecode] = Field(default_factory=dict)
    """Secrets by name. The audit log records the name."""
    reporting_tokens: Annotated[dict[str, SecretStr], NoDecode] = Field(default_factory=dict)
    """For those who may report what the melt shop and the yard did, and cannot plan."""
    read_only_tokens: Annotated[dict[str, SecretStr], NoDecode] = Field(default_factory=dict)

    @field_validator("tokens", "reporting_tokens", "read_only_tokens", mode="before")
    @classmethod
    def _are_fit(cls, tokens: object) -> object:
        # No message quotes a name either, since name and secret are easily swapped.
        try:
            table = json.loads(tokens or "{}") if isinstance(tokens, str) else tokens
        except ValueError:
            table = None
        if not isinstance(table, dict):
            raise ValueError('must be a table of name = "secret"; in a variable, JSON such as {"name": "secret"}')
        secrets = [each.get_secret_value() if isinstance(each, SecretStr) else each for each in table.values()]
        if not all(isinstance(secret, str) and re.fullmatch("[!-~]{16,500}", secret) for secret in secrets):
            raise ValueError("each secret must be 16 to 500 ASCII characters, none of them a space")
        if not all(name.strip() and len(name) <= 100 and printable(name) == name for name in table):
            raise ValueError("each name must be 1 to 100 printable characters")
        if len(set(secrets)) < len(secrets):
            raise ValueError("two names have the same secret, so the audit log could not tell them apart")
        return table

    @model_validator(mode="after")
    def _are_of_one_kind_each(self) -> Self:
        for first, second in combinations(("tokens", "reporting_tokens", "read_only_tokens"), 2):
            one, other = getattr(self, first), getattr(self, second)
            if one.keys() & other.keys() or set(one.values()) & set(other.values()):
                raise ValueError(f"{first} and {second} have a name or a secret in common")
        return self

    @property
    def all_tokens(self) -> dict[str, SecretStr]:
        return self.tokens | self.reporting_tokens | self.read_only_tokens
