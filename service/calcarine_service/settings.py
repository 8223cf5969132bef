"""The service's settings: a flag wins over a CALCARINE_ variable, which wins over the TOML file."""

import ipaddress
import os
from functools import cached_property
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlsplit

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from calcarine.fileio.text import suggestion
from calcarine.settings import Settings, in_use, read_settings, read_tables
from calcarine_service.errors import ServiceError

FILE_NAME = "calcarine.toml"
_AE_TITLE = r"^[!-\[\]-~][ -\[\]-~]{0,15}$"
_ADDRESSES = r"^[^\r\n]+@[^\r\n]+$"


class ServiceSettings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="CALCARINE_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    settings: Path | None = None
    """The TOML file."""
    data: Path = Path("calcarine-data")
    inbox: Path | None = None
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8420, ge=0, le=65535)
    public_url: str | None = Field(default=None, pattern=r"^https?://[^/\s]+/?$")
    workers: int = Field(default=min(os.cpu_count() or 1, 4), ge=1)
    # Left out of the repr, because these hold passwords.
    broker_url: str | None = Field(default=None, repr=False)
    database_url: str | None = Field(default=None, repr=False)

    # How long inbox files must stay unchanged before they are taken: every file; a recording or
    # details file that is alone; one that is short or lacks a part. Our defaults.
    settle_s: float = Field(default=2, gt=0)
    details_wait_s: float = Field(default=5, ge=0)
    incomplete_wait_s: float = Field(default=60, ge=0)
    # How far ahead of its recording a details file may come and still be taken for its own. Well
    # short of the time between two patients on one rig; our default.
    details_ahead_s: float = Field(default=120, ge=0, le=86_400)
    # Whether details arrive before their recording or after it. A rig can have its own order.
    details_come: Literal["before", "after"] | None = None
    # Off for a lab whose headers hold pseudonyms: a header that names someone else then only warns.
    trust_headers: bool = True

    max_upload_bytes: int = Field(default=8 * 1024**3, gt=0)
    keep_free_mb: int = Field(default=200, ge=0)
    lease_s: float = Field(default=20, ge=1, le=86_400)
    time_limit_s: float = Field(default=3600, gt=0)
    memory_limit_mb: int = Field(default=4000, gt=0)

    deliver_drafts: bool = True
    pacs_host: str | None = None
    pacs_port: int = Field(default=104, gt=0, le=65535)
    pacs_ae_title: str = Field(default="ANY-SCP", pattern=_AE_TITLE)
    ae_title: str = Field(default="CALCARINE", pattern=_AE_TITLE)
    worklist_host: str | None = None
    worklist_port: int = Field(default=104, gt=0, le=65535)
    worklist_ae_title: str = Field(default="ANY-SCP", pattern=_AE_TITLE)
    worklist_modality: str | None = Field(default=None, pattern=r"^[A-Z0-9_ ]{1,16}$")
    worklist_station: str | None = Field(default=None, pattern=_AE_TITLE)
    # For a whole query. A person or a report waits meanwhile; our default.
    worklist_timeout_s: float = Field(default=5, gt=0, le=60)
    hl7_host: str | None = None
    hl7_port: int = Field(default=2575, gt=0, le=65535)
    # For a message and its whole acknowledgement. Other reports wait meanwhile; our default.
    hl7_timeout_s: float = Field(default=30, gt=0, le=600)
    smtp_url: str | None = Field(default=None, repr=False, pattern=r"^smtps?://[^/\s]+/?$")
    smtp_require_tls: bool = False
    mail_from: str | None = Field(default=None, pattern=_ADDRESSES)
    mail_to: str | None = Field(default=None, pattern=_ADDRESSES)

    @cached_property
    def lab(self) -> Settings:
        """The settings of the analyses and the report, from the same file."""
        return read_settings(self.settings)

    @property
    def site_url(self) -> str:
        return (self.public_url or f"http://{self.host}:{self.port}").rstrip("/")


def load_settings(**flags: Any) -> ServiceSettings:
    """Flags that are None were not given. The file is the one named, else the data folder's."""
    given = {key: flag for key, flag in flags.items() if flag is not None}
    try:
        settings = ServiceSettings(**given)
        if file := settings.settings or next(
            filter(Path.is_file, [settings.data / FILE_NAME]), None
        ):
            above: dict[str, Any] = settings.model_dump(exclude_unset=True) | {
                "settings": file.absolute()
            }
            settings = ServiceSettings(**_in_file(file) | above)
    except ValidationError as error:
        problems = [f"{problem['loc'][0]}: {problem['msg']}" for problem in error.errors()]
        raise ServiceError(f"A setting cannot be used. {'; '.join(problems)}.") from None
    try:
        _ = urlsplit(settings.smtp_url or "").port
    except ValueError:
        raise ServiceError("smtp_url must look like smtp://HOST:PORT.") from None
    for name in ("host", "pacs_host", "worklist_host", "hl7_host"):
        try:
            (getattr(settings, name) or "").encode("idna")
        except UnicodeError:
            raise ServiceError(f"{name} is not a host's name or address.") from None
    mail = [settings.smtp_url, settings.mail_from, settings.mail_to]
    if any(mail) and not all(mail):
        raise ServiceError("For e-mail, give all of smtp_url, mail_from and mail_to.")
    in_use(settings.lab)  # A fault in it shows now, not at the first report.
    return settings


def _in_file(file: Path) -> dict[str, Any]:
    table = read_tables(file).get("service", {})
    if not isinstance(table, dict):
        raise ServiceError(f"{file.name}: 'service' must be a table, [service].")
    for name in table.keys() - ServiceSettings.model_fields.keys():
        hint = suggestion(name, ServiceSettings.model_fields)
        raise ServiceError(f"{file.name}: unknown setting '{name}'. {hint}")
    return table | {
        name: file.parent / str(table[name]) for name in ("data", "inbox") if name in table
    }


def is_this_machine(host: str) -> bool:
    """Whether what is sent to `host` stays here. A path is a Unix socket's.

    It goes by the name alone, since a look-up's answer can change.
    """
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.startswith(("/", "@"))
