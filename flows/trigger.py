"""A trigger means only "look at the inbox": take turns, and run if anything has changed."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from tasks.plan import Plan
from warehouse import stamp
from warehouse.workspace import Workspace

Result = TypeVar("Result")


@contextmanager
def in_turn(workspace: Workspace, lock: str = "run") -> Iterator[None]:
    with workspace.locked(
        lock, lambda: print("Another run is going. Waiting for it to end.", file=sys.stderr)
    ):
        yield


def run_if_changed(
    workspace: Workspace, make_plan: Callable[[], Plan], force: bool, run: Callable[[Plan], Result]
) -> Result | None:
    """None if a run has already been made from the same inputs."""
    with in_turn(workspace):
        plan = make_plan()
        if force or plan.already_run() is None:
            return run(plan)
        if not stamp.is_current(workspace):
            republish(workspace)
            print("Published the warehouse again.", file=sys.stderr)
        return None


def republish(workspace: Workspace) -> None:
    """The workspace must be locked."""
    from warehouse.publish import publish

    for warning in publish(workspace):
        print(f"Warning: {warning}", file=sys.stderr)
