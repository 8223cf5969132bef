"""Sending a message to a record system over MLLP, on a connection of its own."""

import socket
from time import monotonic

from calcarine_service.errors import Unanswered, Undelivered
from calcarine_service.settings import ServiceSettings

_START, _END = b"\x0b", b"\x1c\r"
_CONNECT_S = 10
_EXCHANGE_S = 30
"""For the message and its whole answer, so that one that trickles cannot hold the courier."""
_LONGEST_ANSWER_BYTES = 1024**2
_ACCEPTED = ("AA", "CA")
_REFUSED = {"AE": "an error", "CE": "an error", "AR": "a rejection", "CR": "a rejection"}


def send(settings: ServiceSettings, content: bytes, control_id: str) -> None:
    with _connected(settings) as link:
        try:
            answer = _exchange(link, _START + content + _END)
        except TimeoutError:
            raise Unanswered("The record system did not acknowledge in time.") from None
        except OSError:
            raise Unanswered("The record system broke off without an answer.") from None
    code, acknowledged = _acknowledgement(answer)
    if acknowledged != control_id:
        raise Unanswered("The record system's answer does not name this message.")
    if code in _REFUSED:
        # Its own words are left out: they often quote the patient.
        raise Undelivered(
            f"The record system answered with {_REFUSED[code]} ({code}). "
            f"Its log has the cause, under message {control_id}."
        )
    if code not in _ACCEPTED:
        raise Unanswered("The record system's answer has no known acknowledgement code.")


def check(settings: ServiceSettings) -> None:
    """Only that it takes a connection: MLLP has no echo, and any message would be filed."""
    _connected(settings).close()


def _connected(settings: ServiceSettings) -> socket.socket:
    try:
        return socket.create_connection((str(settings.hl7_host), settings.hl7_port), _CONNECT_S)
    except OSError:
        raise Undelivered("The record system does not answer.") from None


def _exchange(link: socket.socket, frame: bytes) -> bytes:
    # The library's own client takes whatever one read gives as the answer, and has no deadline.
    deadline, answer = monotonic() + _EXCHANGE_S, b""
    link.settimeout(_EXCHANGE_S)
    link.sendall(frame)
    while _END not in answer:
        if len(answer) > _LONGEST_ANSWER_BYTES:
            raise Unanswered("The record system's answer does not end.")
        if (left_s := deadline - monotonic()) <= 0:
            raise TimeoutError
        link.settimeout(left_s)
        if not (more := link.recv(65536)):
            raise ConnectionError
        answer += more
    return answer.partition(_END)[0].partition(_START)[2]


def _acknowledgement(answer: bytes) -> tuple[str, str]:
    """Its code, and the control id that it is for."""
    import hl7  # Most labs never need it.

    # Some receivers end their segments as lines. Both fields are ASCII in any character set.
    text = b"\r".join(filter(None, answer.splitlines())).decode(errors="replace")
    try:
        (segment,) = hl7.parse(text).segments("MSA")
        return str(segment(1)), str(segment(2))
    except (hl7.HL7Exception, LookupError, ValueError, AssertionError):
        raise Unanswered("The record system's answer is no HL7 acknowledgement.") from None
