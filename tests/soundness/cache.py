"""Results that do not depend on the analyzer, kept on disk by a hash of all that they do depend on."""

import hashlib
import tempfile
from collections.abc import Callable
from pathlib import Path


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.folder.mkdir(parents=True, exist_ok=True)

    def file(self, key: str, make: Callable[[Path], object]) -> Path:
        """`make` writes the file, in a scratch folder of its own. It appears whole or not at all."""
        path = self.folder / hashlib.sha256(key.encode()).hexdigest()[:32]
        if not path.exists():
            with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
                draft = Path(scratch, "draft")
                make(draft)
                draft.replace(path)
        return path
