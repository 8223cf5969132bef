"""A real worklist and archive, behind a relay that spoils or slows their answers."""

import socket
import threading
import time
from contextlib import contextmanager, suppress
from datetime import date

import pytest

from calcarine_service.errors import Unanswered, Undelivered
from calcarine_service.hospital import modality_worklist, pacs
from tests.support import dcmtk
from tests.support.service import free_port, until

ACCEPT, DATA, RELEASE = 2, 4, 6
TIMEOUT_S = 1
GRACE_S = 3
"""For a busy machine. Each peer here would go on for far longer."""


def pdus_from(link):
    with link.makefile("rb") as stream:
        while head := stream.read(6):
            yield head + stream.read(int.from_bytes(head[2:]))


@contextmanager
def relay(port, change):
    """Gives its own port. `change` takes the server's PDUs, and gives the bytes to pass on."""

    def pass_on(pieces, link):
        with suppress(OSError):
            for piece in pieces:
                link.sendall(piece)
            link.shutdown(socket.SHUT_WR)

    def serve():
        with listener.accept()[0] as client, socket.create_connection(("127.0.0.1", port)) as real:
            asking = threading.Thread(target=pass_on, args=(pdus_from(client), real))
            asking.start()
            pass_on(change(pdus_from(real)), client)
            asking.join()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        serving = threading.Thread(target=serve, daemon=True)
        serving.start()
        yield listener.getsockname()[1]
        serving.join(10)
        assert not serving.is_alive(), "the connection was left open"


def find(settings, change, timeout_s=TIMEOUT_S):
    with relay(settings.worklist_port, change) as port:
        own = {"worklist_port": port, "worklist_timeout_s": timeout_s}
        started = time.monotonic()
        try:
            return modality_worklist.find(settings.model_copy(update=own), date.today())
        finally:
            assert time.monotonic() - started < TIMEOUT_S + GRACE_S
            until(lambda: not any("DUL" in type(t).__name__ for t in threading.enumerate()), 5)


def is_dataset(pdu):
    return pdu[0] == DATA and not pdu[11] & 1


def with_content(pdu, content):
    value = pdu[10:12] + content
    return pdu[:2] + (len(value) + 4).to_bytes(4) + len(value).to_bytes(4) + value


def dripping(kind):
    """The first PDU of this kind claims a megabyte, and brings a byte at a time."""

    def change(pdus):
        for pdu in pdus:
            if pdu[0] == kind:
                yield pdu[:2] + (2**20).to_bytes(4)
                for _ in range(600):
                    time.sleep(0.05)
                    yield b"\0"
            yield pdu

    return change


def repeating(pause_s):
    """The first match comes again and again."""

    def change(pdus):
        yield next(pdus)
        match = next(pdus) + next(pdus)
        for _ in range(2000):
            time.sleep(pause_s)
            yield match

    return change


def test_the_relay_by_itself_changes_nothing(settings, worklist):
    assert len(find(settings, lambda pdus: pdus, 30)) == 2


def test_a_reply_that_cannot_be_decoded_ends_the_query_at_once(settings, worklist):
    # A sequence of undefined length, whose content is no item.
    junk = b"\x40\x00\x00\x01SQ\0\0\xff\xff\xff\xff\x01\x02\x03\x04"

    def spoil(pdus):
        return (with_content(pdu, junk) if is_dataset(pdu) else pdu for pdu in pdus)

    with pytest.raises(Undelivered, match="cannot be read"):
        find(settings, spoil, 30)


# It ends one of pynetdicom's threads.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_command_that_cannot_be_decoded_ends_the_query_in_time(settings, worklist):
    def spoil(pdus):
        return (with_content(pdu, b"junk") if pdu[0] == DATA else pdu for pdu in pdus)

    with pytest.raises(Unanswered):
        find(settings, spoil)


@pytest.mark.long
@pytest.mark.parametrize(
    ("change", "said"),
    [
        (repeating(0.1), "did not finish its answer within 1 s"),
        (dripping(DATA), "did not finish its answer within 1 s"),
        (dripping(ACCEPT), "does not answer"),
    ],
    ids=["replies", "bytes of a reply", "bytes of the acceptance"],
)
def test_the_timeout_holds_for_the_whole_query_whatever_drips(settings, worklist, change, said):
    with pytest.raises(Undelivered, match=said):
        find(settings, change)


@pytest.mark.long
def test_a_whole_answer_is_used_though_the_release_drips(settings, worklist):
    assert len(find(settings, dripping(RELEASE), 2)) == 2


def test_a_worklist_that_floods_is_cut_off(settings, worklist, monkeypatch):
    monkeypatch.setattr(modality_worklist, "MOST_ORDERS", 20)
    with pytest.raises(Undelivered, match="Set worklist_modality"):
        find(settings, repeating(0), 30)


def test_a_pacs_that_drips_is_cut_off_too(settings, tmp_path, monkeypatch):
    monkeypatch.setattr(pacs, "_TIMEOUT_S", TIMEOUT_S)
    with dcmtk.archive(tmp_path, real := free_port()), relay(real, dripping(DATA)) as port:
        own = settings.model_copy(update={"pacs_host": "127.0.0.1", "pacs_port": port})
        with pytest.raises(Unanswered, match="within 1 s"):
            pacs.check(own)
