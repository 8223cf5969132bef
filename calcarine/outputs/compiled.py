"""Our own templates, kept compiled beside their source as Python keeps its modules.

Compiling them would take a tenth of a report's time. Jinja2 checks each against its source.
"""

import sys
from contextlib import suppress
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket, FileSystemBytecodeCache

from calcarine.version import __version__


class Compiled(FileSystemBytecodeCache):
    """For the templates in `folder`. Where it cannot be written, they are compiled each time."""

    def __init__(self, folder: Path) -> None:
        versions = f"{sys.implementation.cache_tag}-{jinja2.__version__}-{__version__}"
        super().__init__(str(folder / "__pycache__"), f"%s.{versions}.cache")
        self._folder = folder

    def get_cache_key(self, name: str, filename: str | None = None) -> str:
        """Empty for a lab's template, which is not kept."""
        if filename and Path(filename).parent == self._folder:
            return name
        return ""

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except Exception:  # A damaged file can raise anything, and the source is still there.
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        if bucket.key and not sys.dont_write_bytecode:
            with suppress(OSError):
                Path(self.directory).mkdir(exist_ok=True)
                super().dump_bytecode(bucket)
