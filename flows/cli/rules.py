"""`dodson rules`."""

import shutil
from pathlib import Path

from dodson.errors import ConfigError
from flows.cli.options import WorkspaceOption

_FOLDER = "rules"


def rules(workspace: WorkspaceOption = Path()) -> None:
    """Copy the files of Solvency II's rules into the workspace's folder rules/, to read or to change.

    Example: dodson rules
    """
    from dodson.capital.regime import SHIPPED
    from warehouse.workspace import Workspace

    folder, shipped = Workspace.open(workspace).root / _FOLDER, sorted(SHIPPED.glob("*.toml"))
    if taken := [folder / file.name for file in shipped if (folder / file.name).exists()]:
        raise ConfigError(f"{taken[0]} already exists. Nothing was changed: rename it first.")
    folder.mkdir(exist_ok=True)
    for file in shipped:
        print(f"Wrote {shutil.copyfile(file, folder / file.name)}")
    print(f'To use one, set rules = "{_FOLDER}/{shipped[0].name}" under [solvency].')
