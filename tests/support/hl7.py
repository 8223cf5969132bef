"""A record system on loopback, and HL7 as read by hl7apy, which did not write it."""

import math
import re
import socketserver
import tempfile
import threading
from base64 import b64decode
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.factories import datatype_factory
from hl7apy.parser import parse_message

START, END = b"\x0b", b"\x1c\r"
_ESCAPES = {"F": "|", "S": "^", "T": "&", "R": "~", "E": "\\", ".br": "\n", "X22": '"'}
# The standard lets both tables grow; hl7apy's copies are without these.
_BEYOND_ITS_TABLES = ("Value UCUM not in table HL70396", "Value PDF not in table HL70291")

# The most characters in each field that we write, in version 2.5.1. hl7apy's tables have none.
# The length of OBX-5 depends on its type.
LONGEST = {
    "MSH": {1: 1, 2: 4, 3: 227, 4: 227, 5: 227, 6: 227, 7: 26, 9: 15, 10: 20, 11: 3,
            12: 60, 18: 16},
    "PID": {1: 4, 3: 250, 5: 250, 7: 26, 8: 1},
    "ORC": {1: 2, 2: 22, 3: 22, 12: 250},
    "OBR": {1: 4, 2: 22, 3: 22, 4: 250, 7: 26, 16: 250, 18: 60, 22: 26, 24: 10, 25: 1,
            31: 250, 32: 200},
    "OBX": {1: 4, 2: 2, 3: 250, 4: 20, 5: math.inf, 6: 250, 7: 60, 8: 5, 11: 1},
    "NTE": {1: 4, 3: 65536},
}  # fmt: skip


def unescaped(text):
    assert text.count("\\") % 2 == 0, text
    return re.sub(r"\\(.*?)\\", lambda found: _ESCAPES[found[1]], text)


@dataclass
class Line:
    code: str
    name: str
    number: str
    kind: str
    value: str
    unit: str
    limits: str
    flag: str
    status: str
    notes: list = field(default_factory=list)


class Oru:
    """`oru["OBR-3.1"]` is a value, `oru.lines` every OBX, and `oru.line(code)` one of them."""

    def __init__(self, content):
        self.content = content
        self.segments = [text.split("|") for text in content.decode().split("\r")[:-1]]
        self.segments[0].insert(1, "|")
        self.lines = []
        for segment in self.segments:
            if segment[0] == "OBX":
                places = ((3, 1), (3, 2), (4,), (2,), (5,), (6,), (7,), (8,), (11,))
                self.lines.append(Line(*(_part(segment, *place) for place in places)))
            elif segment[0] == "NTE" and self.lines:
                self.lines[-1].notes.append(_part(segment, 3))

    def __getitem__(self, place):
        name, *numbers = re.split(r"[-.]", place)
        return _part(next(s for s in self.segments if s[0] == name), *map(int, numbers))

    @property
    def names(self):
        """Each repetition of PID-5, as its components."""
        field = next(s for s in self.segments if s[0] == "PID")[5]
        return [list(map(unescaped, name.split("^"))) for name in field.split("~")]

    def line(self, code):
        (found,) = [line for line in self.lines if line.code == code]
        return found

    @property
    def pdf(self):
        (segment,) = [s for s in self.segments if s[0] == "OBX" and s[2] == "ED"]
        return b64decode(_part(segment, 5, 5), validate=True)


def _part(segment, number, component=1, subcomponent=1):
    text = segment[number] if number < len(segment) else ""
    assert "~" not in text, "only the patient's name repeats"
    for separator, place in (("^", component), ("&", subcomponent)):
        text = [*text.split(separator), *[""] * place][place - 1]
    return unescaped(text)


def too_long(oru):
    """The fields that are over their length, or whose length is not known here."""
    return [
        f"{name}-{number}"
        for name, *fields in oru.segments
        for number, text in enumerate(fields, 1)
        if max(map(len, text.split("~"))) > LONGEST.get(name, {}).get(number, 0)
    ]


def validated(content):
    """The message, if it is a v2.5.1 ORU^R01 by hl7apy's strict rules and its tables."""
    assert content.endswith(b"\r")
    assert not re.search(rb"[\x00-\x0c\x0e-\x1f]", content)
    oru = Oru(content)
    assert too_long(oru) == []
    # hl7apy takes OBX-5 for 199 characters of ST whatever OBX-2 says, so it is checked apart.
    for segment in (s for s in oru.segments if s[0] == "OBX" and s[2] != "ED" and s[5]):
        assert not re.search("[~^&]", segment[5])
        datatype_factory(segment[2], segment[5], "2.5.1", VALIDATION_LEVEL.STRICT)
    assert oru.pdf.startswith(b"%PDF")
    text = re.sub(r"(\rOBX(?:\|[^|]*){4}\|)[^|]{150,}", r"\1long", content.decode())
    message = parse_message(text, validation_level=VALIDATION_LEVEL.STRICT)
    assert (message.name, message.version) == ("ORU_R01", "2.5.1")
    assert len(message.to_er7().split("\r")) == len(oru.segments), "a segment is out of place"
    with tempfile.TemporaryDirectory() as folder:
        message.validate(report_file=Path(folder, "report"))
        remarks = Path(folder, "report").read_text().splitlines()
    assert [r for r in remarks if not any(known in r for known in _BEYOND_ITS_TABLES)] == []
    numbers = [line.value for line in oru.lines if line.kind == "NM" and line.value]
    assert all(re.fullmatch(r"-?\d+(\.\d+)?", number) for number in numbers)
    assert len({(line.code, line.number) for line in oru.lines}) == len(oru.lines)
    assert max(len(line.code) for line in oru.lines) <= 20
    return oru


def acknowledgement(control_id, code="AA", text=""):
    header = "MSH|^~\\&|RECORDS||CALCARINE||20250101120000+0000||ACK^R01^ACK|1|P|2.5.1"
    return START + f"{header}\rMSA|{code}|{control_id}|{text}\r".encode() + END


def accept(oru):
    return [acknowledgement(oru["MSH-10"])]


@contextmanager
def record_system(port, answer=accept):
    """Yields the list of what has come, each an `Oru`; pass its `content` to `validated`.

    `answer` takes an `Oru` and gives the pieces to send back. The connection is then closed.
    """
    received = []

    class Receiver(socketserver.BaseRequestHandler):
        def handle(self):
            frame = b""
            while not frame.endswith(END):
                if not (more := self.request.recv(65536)):
                    return
                frame += more
            assert frame.startswith(START)
            received.append(oru := Oru(frame[1:-2]))
            with suppress(ConnectionError):
                for piece in answer(oru):
                    self.request.sendall(piece)

    class Server(socketserver.ThreadingTCPServer):
        allow_reuse_address = True

    with Server(("127.0.0.1", port), Receiver) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield received
        finally:
            server.shutdown()
