"""What a run read, and what it found."""

from warehouse.schema.model import Table, date, flag, instant, number, text, whole

_SOURCE = text("source", "The source's name in the config.")
_FILE = text("file", "The file's path under inbox/.", optional=True)
_LINE = whole("line", "The line of the file, or the row of the sheet.", optional=True)
_COLUMN = text("column", "The column, by the file's own header.", optional=True)
_VALUE = text("value", "The cell as it was written.", optional=True)
_STEP = text("step", "The step of the run, such as `source fund` or `reserves life current`.")

TABLES: tuple[Table, ...] = (
    Table(
        "runs",
        "One row for each run. Failed runs are in history.runs.",
        (
            text("run_id", "The run's folder under runs/. Ids sort in the order of running."),
            date("as_of", "The valuation date."),
            text("status", "succeeded or failed."),
            instant("started_at", "When it started, in UTC."),
            instant("finished_at", "When it finished, in UTC."),
            text("version", "The version of Dodson."),
            text("config_hash", "SHA-256 of dodson.toml. The run's folder holds a copy, without its alerts."),
            flag("backfill", "Whether it only added a past date to the history."),
            text("error", "Why it failed.", optional=True),
            text("restates", "The closed run for its date, if it is a restatement.", optional=True),
        ),
    ),
    Table(
        "closes",
        "Every close and reopening, in order. Both schemas have them all.",
        (
            whole("entry", "From 1."),
            text("action", "close or reopen."),
            date("as_of", "The valuation date."),
            text("run_id", "The run that was closed."),
            text("person", "Who did it, by the name given."),
            text("reason", "Why it was reopened, or the note on its close.", optional=True),
            instant("logged_at", "When, in UTC."),
        ),
    ),
    Table(
        "outdated_runs",
        "The runs whose IFRS 17 figures no longer follow from the last close. Both schemas have them all.",
        (
            text("run_id", "The run."),
            date("as_of", "Its valuation date."),
            text("reason", "What has changed since it was made."),
        ),
        added=True,
    ),
    Table(
        "input_files",
        "Each file that the run read.",
        (
            _SOURCE,
            text("kind", "What the source holds."),
            _FILE,
            text("hash", "SHA-256 of the file, and the name of its copy under archive/."),
            whole("rows_read", "Rows of data found in it."),
            whole("rows_rejected", "Rows set aside."),
            text("reading", "How it was read: one decision a line."),
            date("dated", "A snapshot's date, by its name or its title.", optional=True, formerly="NULL"),
        ),
    ),
    Table(
        "unclaimed_rows",
        "The rows of each policy file that no source takes.",
        (
            _FILE,
            text("part", "The sheet, or the file inside an archive.", optional=True),
            whole("rows", "How many."),
            whole("line", "The first one's line."),
            text("holding", "Their commonest values in the columns that `where` names.", optional=True),
        ),
        added=True,
    ),
    Table(
        "validations",
        "The result of each expectation, on inputs and on outputs.",
        (
            _STEP,
            _FILE,
            text("suite", "The kind of input, or the output table."),
            text("expectation", "The rule's name."),
            text("column", "The column that the rule looks at.", optional=True),
            text("severity", "error or warning."),
            flag("success", "Whether every row met it."),
            whole("rows_checked", "Rows looked at."),
            whole("rows_failed", "Rows that did not meet it."),
            text("description", "For a check of the config's, what it asks.", optional=True, formerly="NULL"),
            text(
                "observed",
                "What such a check on a whole column or a total found.",
                optional=True,
                formerly="NULL",
            ),
        ),
    ),
    Table(
        "rejected_rows",
        "Each fault in the inputs. A row with several faults appears once for each.",
        (_SOURCE, _FILE, _LINE, _COLUMN, _VALUE, text("reason", "What is wrong, and the fix.")),
        bulky=True,
    ),
    Table(
        "warnings",
        "What did not stop the run, but someone should act on.",
        (
            *(_STEP, _FILE, _LINE, _COLUMN, _VALUE, text("reason", "What was found.")),
            text("priority", "high or medium. Runs of version 0.1.0 also have low.", formerly="'medium'"),
        ),
    ),
    Table(
        "notes",
        (
            "What is only for the record, such as revisions by later files, and doubts that the config has "
            "answered."
        ),
        (_STEP, _FILE, _LINE, _COLUMN, _VALUE, text("reason", "What was found.")),
        added=True,
    ),
    Table(
        "rates",
        "Returns and inflation by calendar year.",
        (
            _SOURCE,
            text("kind", "returns or inflation."),
            whole("year", "Calendar year."),
            number("rate", "The year's rate, as a fraction."),
            text("origin", "published, or extended by the source's rule."),
        ),
    ),
    Table(
        "curves",
        "Spot curves, as read or as built under `[curves]`. A built one's name stands as its `source`.",
        (_SOURCE, number("term", "Years from the valuation date."), number("rate", "The yearly spot rate.")),
    ),
)
