"""A trigger means only "look at the inbox": take turns, and run if anything has changed."""

import sys
from collections.abc import Callable
from datetime import date
from typing import TypeVar

from tasks.plan import Plan
from warehouse import stamp
from warehouse.workspace import Workspace

Result = TypeVar("Result")


def run_if_changed(
    workspace: Workspace, as_of: date | None, force: bool, run: Callable[[Plan], Result]
) -> Result | None:
    """None if the last successful run was made from the same inputs."""
    with workspace.locked(lambda: print("Another run is going. Waiting for it to end.", file=sys.stderr)):
        plan = Plan.of(workspace, as_of)
        if force or plan.already_run() is None:
            return run(plan)
        if not stamp.is_current(workspace):
            from warehouse.publish import publish

            for message in [
                *(f"Warning: {each}" for each in publish(workspace)),
                "Published the warehouse again.",
            ]:
                print(message, file=sys.stderr)
        return None
