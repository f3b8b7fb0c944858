"""What the mappings need besides their own tables: look-ups, and where Avro's schemas are."""

from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from heatplan.daemon.settings.section import Section

Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$")]
Lookup = dict[str, bool | int | float | str]


class RegistrySettings(Section):
    url: str = ""
    username: str = ""
    password: SecretStr = SecretStr("")
    token: SecretStr = SecretStr("")
    ca_file: Path | None = None
    folder: Path | None = None

    @field_validator("url")
    @classmethod
    def _holds_no_secret(cls, url: str) -> str:
        """So that messages may name it."""
        if not url:
            return url
        if "@" in url or "?" in url:
            raise ValueError("must hold no user, password or query; set registry.username and password, or token")
        try:
            parts = urlsplit(url)
            is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_sound = False
        if not (is_sound and _is_one_word(url)):
            raise ValueError("must be one address, such as https://registry.example.com:8081")
        return url.rstrip("/")

    @field_validator("token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr) -> SecretStr:
        if not _is_one_word(text := token.get_secret_value().strip()):
            raise ValueError("must be one word in ASCII")
        return SecretStr(text)

    @model_validator(mode="after")
    def _signs_in_one_way(self) -> Self:
        if bool(self.username) != bool(self.password) or (self.username and self.token):
            raise ValueError("give username with password, or else a token")
        return self


def _is_one_word(text: str) -> bool:
    return text.isascii() and text.isprintable() and " " not in text
