"""The service's settings: a flag wins over a CALCARINE_ variable, which wins over the default."""

import os
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from calcarine_service.errors import ServiceError


class ServiceSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CALCARINE_", env_ignore_empty=True, frozen=True)

    data: Path = Path("calcarine-data")
    inbox: Path | None = None
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8420, ge=0, le=65535)
    workers: int = Field(default=min(os.cpu_count() or 1, 4), ge=1)
    # Left out of the repr, because these hold passwords.
    broker_url: str | None = Field(default=None, repr=False)
    database_url: str | None = Field(default=None, repr=False)

    # How long inbox files must stay unchanged before they are taken: every file; a recording or
    # details file that is alone; one that is short or lacks a part. Our defaults.
    settle_s: float = Field(default=2, gt=0)
    details_wait_s: float = Field(default=5, ge=0)
    incomplete_wait_s: float = Field(default=60, ge=0)

    max_upload_bytes: int = Field(default=8 * 1024**3, gt=0)


def load_settings(**flags: Any) -> ServiceSettings:
    """Settings from the flags that were given (not None), then from the environment."""
    try:
        return ServiceSettings(**{key: flag for key, flag in flags.items() if flag is not None})
    except ValidationError as error:
        problems = [f"{problem['loc'][0]}: {problem['msg']}" for problem in error.errors()]
        raise ServiceError(f"A setting cannot be used. {'; '.join(problems)}.") from None
