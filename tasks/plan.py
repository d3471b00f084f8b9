"""What a run would be made from, and whether that differs from the last. Quick: it loads no data library."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from dodson._version import source_digest
from dodson.config.root import Config, parse_config
from tasks.retry import retrying
from warehouse.inbox import Hashes, match_sources
from warehouse.runs import Run, digest, latest_success, successful_runs
from warehouse.workspace import Workspace


@dataclass(frozen=True)
class Plan:
    workspace: Workspace
    config_bytes: bytes
    config: Config
    files: dict[str, Hashes]
    stray_files: list[str]
    backfill: bool = False
    """Whether the run only adds to the history, leaving schema main as it is."""

    @classmethod
    def of(cls, workspace: Workspace, as_of: date | None, backfill: bool = False) -> "Plan":
        data = workspace.config_file.read_bytes()
        config = parse_config(data, as_of)
        return cls(workspace, data, config, *retrying(match_sources)(workspace, config.sources), backfill)

    @property
    def fingerprint(self) -> str:
        return digest(source_digest(), self.config.assumptions(), self.files)

    @property
    def warnings(self) -> list[str]:
        return [f"inbox/{file} matches no source, so it is not read" for file in self.stray_files]

    def already_run(self) -> Run | None:
        """The latest successful run, or for a backfill any, if it was made from just the same."""
        latest = latest_success(self.workspace)
        shown = (
            [latest] if latest and not latest.manifest.backfill and not _has_new_predecessor(latest) else []
        )
        candidates, fingerprint = (
            successful_runs(self.workspace) if self.backfill else shown,
            self.fingerprint,
        )
        return next((run for run in candidates if run.manifest.fingerprint == fingerprint), None)

    @property
    def seeds(self) -> dict[str, int]:
        return {
            key: value for key, value in flattened(self.config.assumptions()).items() if key.endswith(".seed")
        }


def _has_new_predecessor(run: Run) -> bool:
    """Whether a backfill has since given its movements another run to start from."""
    earlier = [each for each in successful_runs(run.workspace) if each.as_of < run.as_of]
    nearest = max(reversed(earlier), key=lambda each: each.as_of, default=None)
    return nearest is not None and nearest.folder.name > run.folder.name


def flattened(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat
