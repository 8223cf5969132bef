"""What routes depend on: the running service, and who is asking."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from calcarine_service.accounts.tokens import find_token
from calcarine_service.intake.accept import Intake
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store
from calcarine_service.store.tables import Token


@dataclass(frozen=True)
class Context:
    settings: ServiceSettings
    store: Store
    intake: Intake


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Service = Annotated[Context, Depends(_context)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def _caller(service: Service, bearer: _Bearer) -> Token:
    with service.store.reading() as session:
        if bearer and (token := find_token(session, bearer.credentials)):
            return token
    raise HTTPException(
        401,
        "Send 'Authorization: Bearer TOKEN', with a token from 'calcarine token create'.",
        headers={"WWW-Authenticate": "Bearer"},
    )


Caller = Annotated[Token, Depends(_caller)]
