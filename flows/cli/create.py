"""`dodson init` and `dodson demo`."""

import shlex
import shutil
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from dodson.config import FILE_NAME
from dodson.errors import ConfigError
from flows.cli.options import DirectOption
from flows.cli.run import value_at

_TEMPLATES = Path(__file__).parent / "templates"
_DEMO_FOLDER = Path("dodson-demo")
_DEMO_OPENING = date(2004, 12, 31)
_THINGS_TO_TRY = (
    "SELECT step, sum(policies) FROM policy_movements GROUP BY step, step_order ORDER BY step_order",
    "SELECT basis, product, policies, reserve FROM reserve_totals ORDER BY ALL",
    "SELECT year, qx, origin, life_expectancy FROM mortality_tables "
    "WHERE table_name = 'national' AND sex = 'F' AND age = 65 AND year BETWEEN 2000 AND 2010",
    "SELECT sensitivity, sum(change) FROM sensitivities WHERE basis = 'current' GROUP BY 1 ORDER BY 1",
)

Folder = Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to make it.", show_default=False)]
SameAsFolder = Annotated[
    Path | None, typer.Option("--workspace", "-w", metavar="DIR", help="The same as DIR.")
]


def init(folder: Folder = None, workspace: SameAsFolder = None) -> None:
    """Make an empty workspace, with a commented config, and a folder and a template for each kind of input.

    Example: dodson init valuation
    """
    root = _chosen(folder, workspace, Path())
    if taken := [name for name in (FILE_NAME, "templates") if (root / name).exists()]:
        raise ConfigError(f"{root / taken[0]} already exists. Nothing was changed: choose another folder.")
    from dodson.config.hints import KINDS

    for kind in KINDS:
        (root / "inbox" / kind).mkdir(parents=True, exist_ok=True)
    (root / "views").mkdir(exist_ok=True)
    shutil.copytree(_TEMPLATES / "inputs", root / "templates", copy_function=shutil.copyfile)
    shutil.copyfile(_TEMPLATES / "init.toml", root / FILE_NAME)
    print(
        f"Made a workspace in {root.resolve()}\n"
        "1. Put your files in the folders under inbox/. templates/ shows what each holds.\n"
        f"2. Set your assumptions in {FILE_NAME}.\n"
        f"3. dodson run -w {shlex.quote(str(root))}"
    )


def demo(folder: Folder = None, direct: DirectOption = False, workspace: SameAsFolder = None) -> None:
    """Make an example workspace, by default in ./dodson-demo, and value two year ends. It needs no network.

    Example: dodson demo
    """
    root = _chosen(folder, workspace, _DEMO_FOLDER)
    config = (_TEMPLATES / "demo.toml").read_bytes()
    existing = root / FILE_NAME
    is_a_demo = existing.is_file() and existing.read_bytes().startswith(config.splitlines()[0])
    if not is_a_demo:
        if root.exists() and any(root.iterdir()):
            raise ConfigError(
                f"{root} is not empty, and is not a demo. Nothing was changed: choose another folder."
            )
        from dodson.example import write_inbox

        write_inbox(root / "inbox")
        (root / "views").mkdir()
        existing.write_bytes(config)
    from warehouse.runs import successful_runs
    from warehouse.workspace import Workspace

    opened = Workspace.open(root)
    value_at(opened, [None] if successful_runs(opened) else [_DEMO_OPENING, None], direct, force=False)
    here = f"-w {shlex.quote(str(root))}"
    print("\nThe policies are synthetic and the inflation is illustrative. Try next:")
    for query in _THINGS_TO_TRY:
        print(f'  dodson sql {here} "{query}"')
    print(f"  dodson backtest national {here}")
    print(f'  dodson close 2005-12-31 --by "Chief Actuary" {here}')
    print(f"  Change an interest rate in {existing}, then: dodson run {here}")


def _chosen(folder: Path | None, workspace: Path | None, default: Path) -> Path:
    root = (workspace or Path()) / folder if folder else workspace or default
    if root.is_file():
        raise ConfigError(f"{root} is a file. Give a folder.")
    return root
