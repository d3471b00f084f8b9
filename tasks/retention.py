"""Which runs `[retention]` lets go."""

from datetime import UTC, datetime, timedelta

from dodson.config.operations import RetentionConfig
from tasks.earlier import Earlier
from warehouse.closes import closed_dates, read_log
from warehouse.prune import bulky_files
from warehouse.run_order import latest_success, newest_of_each_date
from warehouse.runs import Run, successful_runs
from warehouse.workspace import Workspace


def expired_runs(workspace: Workspace, retention: RetentionConfig) -> list[Run]:
    """Those that `[retention]` no longer keeps, and that are still to be pruned."""
    runs, closed = successful_runs(workspace), closed_dates(workspace)
    lasting = [run for run in runs if run.as_of in closed or (run.as_of + timedelta(1)).day == 1]
    if retention.prune_superseded:
        lasting = list(newest_of_each_date(lasting).values())
    ever_closed = {entry.run_id for entry in read_log(workspace)}
    # Their movements can be replayed only from the runs that they start from.
    anchors = [
        *(run for run in runs if run.folder.name in ever_closed),
        *runs[-1:],
        latest_success(workspace),
    ]
    openings = {each for run in anchors if run for each in Earlier.of(run.manifest).openings.values()}
    spared, oldest = {*lasting, *anchors}, datetime.now(UTC) - timedelta(retention.keep_days)
    return [
        run
        for run in runs
        if run not in spared
        and run.folder.name not in openings
        and datetime.fromisoformat(run.manifest.started_at) < oldest
        and bulky_files(run)
    ]
