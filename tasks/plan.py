"""What a run would be made from, and whether that differs from the last. Quick: it loads no data library."""

from dataclasses import dataclass
from datetime import date

from dodson._version import source_digest
from dodson.config.root import Config, parse_config
from warehouse.inbox import Hashes, match_sources
from warehouse.runs import Run, digest, latest_success
from warehouse.workspace import Workspace


@dataclass(frozen=True)
class Plan:
    workspace: Workspace
    config_bytes: bytes
    config: Config
    files: dict[str, Hashes]
    stray_files: list[str]

    @classmethod
    def of(cls, workspace: Workspace, as_of: date | None) -> "Plan":
        data = workspace.config_file.read_bytes()
        config = parse_config(data, as_of)
        return cls(workspace, data, config, *match_sources(workspace, config.sources))

    @property
    def fingerprint(self) -> str:
        return digest(source_digest(), self.config.model_dump(), self.files)

    @property
    def warnings(self) -> list[str]:
        return [f"inbox/{file} matches no source, so it is not read" for file in self.stray_files]

    def already_run(self) -> Run | None:
        """The latest successful run, if it was made from just the same."""
        latest = latest_success(self.workspace)
        return latest if latest and latest.manifest.fingerprint == self.fingerprint else None
