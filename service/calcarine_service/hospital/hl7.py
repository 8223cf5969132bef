"""Sending a message to a record system over MLLP, on a connection of its own."""

import socket
from time import monotonic

from calcarine_service.errors import Refused, Unanswered, Undelivered
from calcarine_service.hospital.acknowledgement import read_acknowledgement
from calcarine_service.settings import ServiceSettings

_START, _END = b"\x0b", b"\x1c\r"
_CONNECT_S = 10
_LONGEST_ANSWER_BYTES = 1024**2
_ACCEPTED = ("AA", "CA")
_REFUSED = {"AE": "an error", "CE": "an error", "AR": "a rejection", "CR": "a rejection"}
_MAY_PASS = ("AR", "CE")
"""HL7 also uses these two for the receiver's own troubles. AE and CR fault the message itself."""


def send(settings: ServiceSettings, content: bytes, control_id: str) -> None:
    """It returns only if the record system has accepted this very message."""
    with _connected(settings) as link:
        try:
            answer = _exchange(link, _START + content + _END, settings.hl7_timeout_s)
        except TimeoutError:
            raise Unanswered("The record system did not acknowledge in time.") from None
        except OSError:
            raise Unanswered("The record system broke off without an answer.") from None
    code, acknowledged, words = read_acknowledgement(answer)
    # A receiver that could not read the message has no control id to give back.
    if code in _REFUSED and acknowledged in (control_id, ""):
        raise Refused(
            f"The record system answered message {control_id} with {_REFUSED[code]} ({code}).",
            words,
            may_pass=code in _MAY_PASS,
        )
    if acknowledged != control_id:
        raise Unanswered("The record system's answer does not name this message.")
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


def _exchange(link: socket.socket, frame: bytes, timeout_s: float) -> bytes:
    """The timeout is for the whole, so that an answer that trickles cannot hold the courier."""
    # The library's own client takes whatever one read gives as the answer, and has no deadline.
    deadline, answer = monotonic() + timeout_s, b""
    link.settimeout(timeout_s)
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
