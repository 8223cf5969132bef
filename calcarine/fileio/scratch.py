"""A private temporary folder that lasts as long as whatever reads from it."""

import shutil
import tempfile
import weakref
from pathlib import Path


class Scratch:
    def __init__(self, within: Path | None = None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="calcarine-", dir=within))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

    def link(self, name: str, target: Path) -> Path:
        link = self.path / name
        try:
            link.symlink_to(target.resolve())
        except OSError:
            # Windows lets only some users make links.
            shutil.copyfile(target, link)
        return link

    def write(self, name: str, text: str) -> Path:
        (self.path / name).write_text(text, encoding="utf-8")
        return self.path / name
