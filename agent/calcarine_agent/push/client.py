"""The service's API, as a rig uses it."""

import ipaddress
import ssl
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from calcarine_agent import __version__
from calcarine_agent.errors import AgentError

CHUNK_BYTES = 1024**2
"""Small, because a chunk that is cut off is sent again whole."""

_MOST_CONFLICTS = 5
# The most that the service takes in one question.
_STUDIES_AT_ONCE = 500
# The patient is waiting in the chair.
_ORDER_WAIT_S = 20

Value = TypeVar("Value")


class Unavailable(Exception):
    """The service cannot be used now. It may be later."""

    def __init__(self, message: str, needs_mending: bool = False) -> None:
        super().__init__(message)
        self.needs_mending = needs_mending


class Refused(Exception):
    """The service will never take these files as they are."""


class Mismatch(Unavailable):
    """The service does not hold the bytes that the agent thought it did."""


class _Patient(BaseModel):
    id: str | None = None
    name: str | None = None
    birth_date: str | None = None
    sex: str | None = None


class Order(BaseModel):
    accession_number: str | None = None
    patient: _Patient = _Patient()


class _Orders(BaseModel):
    orders: list[Order]
    problem: str | None = None


class Client:
    def __init__(self, server: str, token: str, ca: Path | None = None) -> None:
        url = _checked(server)
        if not token or not token.isascii() or not token.isprintable():
            raise AgentError(
                "Set CALCARINE_TOKEN to this rig's token, from "
                "'calcarine token create NAME --role rig'."
            )
        self.server = str(url).rstrip("/")
        self._http = httpx.Client(
            base_url=f"{self.server}/api/v1",
            headers={"Authorization": f"Bearer {token}"},
            verify=_trust(url, ca),
            timeout=httpx.Timeout(120, connect=10),
            # A proxy would see a token that is sent in the clear.
            trust_env=not _is_loopback(url.host),
        )

    def close(self) -> None:
        self._http.close()

    def upload(self, path: Path, size: int, sha256: str, after_chunk: Callable[[], None]) -> None:
        address, conflicts = f"/uploads/{sha256}", 0
        offset = self._received("GET", address) if size else 0
        while offset < size:
            # Opened for each chunk: on Windows an open file cannot be renamed by its owner.
            with path.open("rb") as file:
                file.seek(offset)
                chunk = file.read(min(CHUNK_BYTES, size - offset))
            if not chunk:
                return
            try:
                offset = self._received("PUT", address, params={"offset": offset}, content=chunk)
            except Mismatch:
                if (conflicts := conflicts + 1) > _MOST_CONFLICTS:
                    raise
                offset = self._received("GET", address)
            after_chunk()

    def submit(
        self,
        checksums: Mapping[str, str],
        rig_details: str | None,
        about: Mapping[str, str] | None = None,
    ) -> str:
        """`about` goes in the address, where an older service ignores it."""
        body: dict[str, Any] = {"files": [{"name": n, "sha256": s} for n, s in checksums.items()]}
        if rig_details:
            body["rig_details"] = rig_details
        return self._field(self._ask("POST", "/uploads", json=body, params=about), "id", str)

    def state_of(self, study_id: str) -> tuple[str, str, bool]:
        """The state, the error, and whether it is held. One hidden from this token is 'unknown'."""
        response = self._ask("GET", f"/studies/{study_id}", allowed=(403, 404, 410))
        if not response.is_success:
            return "unknown", "", False
        state, body = self._field(response, "state", str), response.json()
        return state, str(body.get("error") or ""), bool(body.get("held"))

    def orders(self, accession_number: str) -> tuple[list[Order], str | None]:
        """What the worklist has under this number, and any problem in asking it."""
        response = self._ask(
            "POST",
            "/orders/search",
            allowed=(404, 405),
            json={"accession_number": accession_number},
            timeout=httpx.Timeout(_ORDER_WAIT_S, connect=10),
        )
        if not response.is_success:
            return [], f"{self.server} cannot look orders up; it may be an older release."
        try:
            found = _Orders.model_validate_json(response.content)
        except ValidationError:
            raise self._not_calcarine(response) from None
        return found.orders, found.problem

    def heartbeat(self, waiting: int, refused: int) -> str | None:
        """Return the id of the service's last restore from a backup, if it names one."""
        body = {"waiting": waiting, "refused": refused, "version": __version__}
        try:
            response = self._ask("POST", "/heartbeat", json=body)
        except Refused as error:
            raise Unavailable(f"{self.server} refused the heartbeat: {error}", True) from None
        restore_id: str | None = response.headers.get("Calcarine-Restore")
        return restore_id

    def sendings_held(self, details: Mapping[str, Sequence[str]]) -> dict[str, int]:
        """How many of each study's sendings the service has, counted from the first.

        `details` has, by study id, the hash of the details file that each sending had.
        """
        ids = list(details)
        held: dict[str, int] = {}
        for start in range(0, len(ids), _STUDIES_AT_ONCE):
            asked = {study_id: details[study_id] for study_id in ids[start:][:_STUDIES_AT_ONCE]}
            try:
                response = self._ask("POST", "/uploads/check", json={"studies": asked})
            except Refused as error:
                raise Unavailable(f"{self.server} refused a question: {error}", True) from None
            answer = self._field(response, "studies", dict)
            if not all(isinstance(answer.get(study_id), int) for study_id in asked):
                raise self._not_calcarine(response)
            held.update({study_id: answer[study_id] for study_id in asked})
        return held

    def _received(self, method: str, address: str, **request: Any) -> int:
        return self._field(self._ask(method, address, **request), "received_bytes", int)

    def _field(self, response: httpx.Response, name: str, kind: type[Value]) -> Value:
        with suppress(ValueError, KeyError, TypeError):
            if isinstance(value := response.json()[name], kind):
                return value
        raise self._not_calcarine(response)

    def _not_calcarine(self, response: httpx.Response) -> Unavailable:
        answer = f"{response.status_code} {response.reason_phrase}"
        return Unavailable(
            f"{self.server} does not answer as Calcarine does ({answer}). Check --server.", True
        )

    def _ask(
        self, method: str, address: str, allowed: tuple[int, ...] = (), **request: Any
    ) -> httpx.Response:
        try:
            response = self._http.request(method, address, **request)
        except httpx.RequestError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise Unavailable(
                    f"The certificate of {self.server} is not trusted ({error}). "
                    "If the hospital has its own authority, name it with --ca.",
                    True,
                ) from None
            cause = str(error).rstrip(".") or type(error).__name__
            raise Unavailable(f"{self.server} cannot be reached: {cause}.") from None
        status = response.status_code
        if response.is_success or status in allowed:
            return response
        detail = _detail(response)
        if status == 401:
            raise AgentError(
                f"{self.server} does not accept this token: it is revoked or unknown. "
                "Put a new one in CALCARINE_TOKEN and start again. The recordings wait."
            )
        if status == 403 and detail:
            raise AgentError(f"{self.server} does not let this token send as a rig: {detail}")
        if status == 409:
            raise Mismatch(f"{self.server} did not get the files whole: {detail}")
        # Without the service's own words it is a proxy that speaks, and not of the file.
        if status in (400, 413, 422) and detail:
            raise Refused(detail)
        if status >= 500 or status in (408, 429):
            raise Unavailable(f"{self.server} cannot take it now: {detail or f'error {status}.'}")
        raise self._not_calcarine(response)


def _detail(response: httpx.Response) -> str:
    with suppress(ValueError, KeyError, TypeError):
        return " ".join(str(response.json()["detail"]).split())[:1000]
    return ""


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def _checked(server: str) -> httpx.URL:
    url = httpx.URL()
    with suppress(httpx.InvalidURL):
        url = httpx.URL(server)
    if url.scheme not in ("http", "https") or not url.host or url.userinfo or url.query:
        raise AgentError("--server should have the form https://HOST or https://HOST:PORT.")
    if url.scheme == "http" and not _is_loopback(url.host):
        raise AgentError(
            f"The token would reach {url.host} unencrypted. Use https://; "
            "plain HTTP is only for a service on this computer."
        )
    return url


def _trust(url: httpx.URL, ca: Path | None) -> ssl.SSLContext:
    """The system's authorities, or only the one that is named."""
    if url.scheme == "http" and ca is None:
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # None is needed, and they load slowly.
    try:
        return ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise AgentError(f"--ca {ca} is not a readable PEM certificate: {error}.") from None
