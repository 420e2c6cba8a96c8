"""The folder through which `elqrelay local` and its workers hand each other code and output."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from elqrelay_tools.sources import SERVICES

VARIABLE = "ELQRELAY_WORKSPACE"


@dataclass(frozen=True)
class Workspace:
    folder: Path

    @property
    def output(self) -> Path:
        """Each line is one that a function printed, as a JSON string."""
        return self.folder / "output.jsonl"

    def stage(self, files: Mapping[Path, bytes]) -> Path:
        """A folder from which to import these as the package. No later edit changes it."""
        version = Path(tempfile.mkdtemp(prefix="services-", dir=self.folder))
        for name, content in files.items():
            path = version / SERVICES / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        return version

    def publish(self, version: Path) -> None:
        link = self.folder / "next"
        link.symlink_to(version)
        link.replace(self.folder / "published")

    def published(self) -> Path | None:
        link = self.folder / "published"
        return link.readlink() if link.is_symlink() else None
