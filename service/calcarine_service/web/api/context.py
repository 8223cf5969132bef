"""The running service, as routes see it."""

import time
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Path, Request
from pydantic import BaseModel, ConfigDict

from calcarine_service.accounts.caller import Caller
from calcarine_service.intake.accept import Intake
from calcarine_service.jobs.broker import Publisher
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, audit
from calcarine_service.viewer.opened import OpenStudies

_SAME_LOOK_S = 300


@dataclass(frozen=True)
class Context:
    settings: ServiceSettings
    store: Store
    intake: Intake
    publisher: Publisher
    open_studies: OpenStudies = field(default_factory=OpenStudies)
    _looked: dict[tuple[str, str, str | None], float] = field(default_factory=dict)

    def note(
        self, caller: Caller, action: str, study_id: str | None = None, detail: str = ""
    ) -> None:
        """Log a view or a download before it is given."""
        with self.store.writing() as session:
            audit.record(session, caller.actor, action, study_id, detail)

    def note_live_view(self, caller: Caller, action: str, study_id: str | None = None) -> None:
        """A page that refreshes itself, or is paged through, is logged once in five minutes."""
        look, now_s = (caller.actor, action, study_id), time.monotonic()
        if now_s >= self._looked.get(look, 0):
            self.note(caller, action, study_id)
            for past in [past for past, until_s in self._looked.copy().items() if until_s <= now_s]:
                self._looked.pop(past, None)
            self._looked[look] = now_s + _SAME_LOOK_S


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Service = Annotated[Context, Depends(_context)]
Number = Annotated[int, Path(ge=0, lt=2**31)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=20_000)
