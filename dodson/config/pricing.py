"""`[groups.SOURCE]`: where a source of groups gets the spread of death rates that it leaves blank."""

from dodson.config.section import Section


class GroupsConfig(Section):
    staff: str
    """A source of kind `staff`: the employees of each group."""
    table: str
    """The table that gives each employee's death rate."""
