"""Streaming a multipart body to disk.

FastAPI's own form handling reads the whole body before any check of ours, knows no limit, and
spools to the system's temporary folder, which may be small or in memory.
"""

from contextlib import closing
from pathlib import Path
from typing import BinaryIO

from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header
from starlette.requests import ClientDisconnect

from calcarine import InputError
from calcarine.readers.limits import MAX_BYTES
from calcarine.readers.oversize import LARGE_BYTES, refuse_oversize
from calcarine_service.store.names import safe_file_name

MAX_FILES = 2000


async def receive_files(request: Request, folder: Path, limit_bytes: int) -> list[Path]:
    """Write the parts of the field `files` into `folder`, under safe forms of their names."""
    received_bytes = 0
    with closing(_PartWriter(folder)) as writer:
        try:
            parser = writer.parser(_boundary(request))
            async for chunk in request.stream():
                received_bytes += len(chunk)
                check_size(received_bytes, limit_bytes)
                await run_in_threadpool(parser.write, chunk)
        except (FormParserError, ClientDisconnect):
            writer.complete = False
    if not writer.complete:
        raise HTTPException(400, "The upload is cut off or malformed. Send it again.")
    return writer.paths


def check_size(size_bytes: int, limit_bytes: int) -> None:
    if size_bytes > limit_bytes:
        raise HTTPException(413, too_large(limit_bytes))


def too_large(limit_bytes: int) -> str:
    return (
        f"An upload may hold {limit_bytes:,} bytes. Put larger studies in the inbox. "
        f"Export a file of over {MAX_BYTES // 1024**3} GB in shorter parts."
    )


def _boundary(request: Request) -> bytes:
    kind, options = parse_options_header(request.headers.get("content-type"))
    if kind.lower() != b"multipart/form-data" or not options.get(b"boundary"):
        raise InputError("Send the study as multipart/form-data, in the field 'files'.")
    return options[b"boundary"]


class _PartWriter:
    def __init__(self, folder: Path) -> None:
        self.paths: list[Path] = []
        self.complete = False
        self._folder = folder
        self._file: BinaryIO | None = None
        self._field = self._value = self._disposition = b""

    def parser(self, boundary: bytes) -> MultipartParser:
        return MultipartParser(
            boundary,
            {
                "on_header_field": self._add_to_field,
                "on_header_value": self._add_to_value,
                "on_header_end": self._end_header,
                "on_headers_finished": self._open,
                "on_part_data": self._write,
                "on_part_end": self.close,
                "on_end": self._end,
            },
        )

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file, self._disposition = None, b""

    def _add_to_field(self, data: bytes, start: int, end: int) -> None:
        self._field += data[start:end]

    def _add_to_value(self, data: bytes, start: int, end: int) -> None:
        self._value += data[start:end]

    def _end_header(self) -> None:
        if self._field.lower() == b"content-disposition":
            self._disposition = self._value
        self._field = self._value = b""

    def _open(self) -> None:
        _, options = parse_options_header(self._disposition)
        if options.get(b"name") != b"files" or b"filename" not in options:
            # Not skipped: details sent under another field would be lost without a word.
            raise InputError("Send each file, with its name, in the form field 'files'.")
        path = self._folder / safe_file_name(options[b"filename"].decode(errors="replace"))
        if path.exists():
            raise InputError(f"The upload holds two files named {path.name}. Send each once.")
        if len(self.paths) == MAX_FILES:
            raise InputError(f"An upload may hold {MAX_FILES} files. Send fewer at a time.")
        self._file = path.open("xb")
        self.paths.append(path)

    def _write(self, data: bytes, start: int, end: int) -> None:
        if self._file:
            before = self._file.tell()
            self._file.write(data[start:end])
            if before < LARGE_BYTES <= self._file.tell():
                self._file.flush()
                refuse_oversize(self.paths[-1])

    def _end(self) -> None:
        self.complete = True
