"""Where the site is, for a command that prints a link to it.

The service may have been given its port by an option that the command never sees. So it leaves its
address in the data folder.
"""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from calcarine.fileio.files import write_whole
from calcarine_service.store import Store

_EVERY_ADDRESS = ("0.0.0.0", "::")
"""A server can listen on these, but no browser can go there."""


def _note(store: Store) -> Path:
    return store.folders.store / "site-address.txt"


@contextmanager
def announced(store: Store, listening_on: str) -> Iterator[None]:
    """The note outlasts the service, unless its port was picked by chance."""
    write_whole(_note(store), (store.settings.public_url or listening_on).encode())
    try:
        yield
    finally:
        if store.settings.port == 0:
            _note(store).unlink(missing_ok=True)


def site_address(store: Store) -> str:
    """The public address if one is set, else the service's last, else that of the settings."""
    address = store.settings.site_url
    if not store.settings.public_url and _note(store).exists():
        address = _note(store).read_text(encoding="utf-8").rstrip("/")
    parts = urlsplit(address)
    if parts.netloc.rpartition(":")[0].strip("[]") in _EVERY_ADDRESS:
        return f"{parts.scheme}://{socket.gethostname()}:{parts.netloc.rpartition(':')[2]}"
    return address
