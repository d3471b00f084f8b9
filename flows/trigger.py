"""A trigger means only "look at the inbox": take turns, and run if anything has changed."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from flows.alerts import remember_recipients, report_success, unusable_addresses, unusable_command
from flows.console import warn
from tasks.plan import Plan
from tasks.retry import retrying
from warehouse import stamp
from warehouse.access import apply_access, exposure
from warehouse.workspace import Workspace

Result = TypeVar("Result")


@contextmanager
def in_turn(workspace: Workspace, lock: str = "run") -> Iterator[None]:
    def wait() -> None:
        print("Another run is going. Waiting for it to end.", file=sys.stderr)

    with ExitStack() as stack:
        retrying(lambda: stack.enter_context(workspace.locked(lock, wait)))()
        yield


def has_changed(workspace: Workspace, make_plan: Callable[[], Plan]) -> bool:
    with in_turn(workspace):
        return retrying(lambda: make_plan().already_run())() is None


def run_if_changed(
    workspace: Workspace, make_plan: Callable[[], Plan], force: bool, run: Callable[[Plan], Result]
) -> Result | None:
    """None if a run has already been made from the same inputs."""
    with in_turn(workspace):
        plan, result = retrying(make_plan)(), None
        remember_recipients(workspace, plan.config)
        retrying(stamp.require_store)(workspace)
        retrying(apply_access)(workspace, plan.config.access)
        warn(*retrying(exposure)(workspace, plan.config.access), *unusable_addresses(plan.config))
        warn(*unusable_command(workspace, plan.config))
        if force or retrying(plan.already_run)() is None:
            result = run(plan)
        elif publish_if_stale(workspace):
            print("Published the warehouse again.", file=sys.stderr)
        else:
            warn(*retrying(stamp.standing_warnings)(workspace))
    report_success(workspace, plan.config)
    return result


def publish_if_stale(workspace: Workspace) -> bool:
    if is_stale := not retrying(stamp.is_current)(workspace):
        republish(workspace)
    return is_stale


def republish(workspace: Workspace) -> None:
    """The workspace must be locked."""
    from warehouse.publish import publish

    warn(*retrying(publish)(workspace))
