"""What to tell a reader where a file is ambiguous."""

import codecs
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from dodson.config.currency import Code
from dodson.config.section import Expression, Number, Section, Whole, Year
from dodson.errors import suggest

Kind = Literal[
    "mortality",
    "exposure",
    "improvement",
    "returns",
    "inflation",
    "curve",
    "policies",
    "premium_rates",
    "groups",
    "claims",
    "staff",
    "exchange_rates",
    "asset_cash_flows",
    "ifrs17_opening",
    "ifrs17_locked_in",
    "ifrs17_actuals",
]
Unit = Literal["fraction", "percent", "per-mille", "per-10000", "per-100000", "thousands", "millions"]
ColumnUnit = Literal[
    "years",
    "months",
    "yearly",
    "half-yearly",
    "quarterly",
    "monthly",
    "per-instalment",
    "ones",
    "hundreds",
    "thousands",
    "lakhs",
    "millions",
    "crores",
    "cents",
    "fraction",
    "percent",
]

KINDS: tuple[Kind, ...] = get_args(Kind)
SERIES: tuple[Kind, ...] = ("returns", "inflation")
BY_AGE: tuple[Kind, ...] = ("mortality", "exposure", "improvement")
IFRS17_KINDS: tuple[Kind, ...] = ("ifrs17_opening", "ifrs17_locked_in", "ifrs17_actuals")
LISTS: tuple[Kind, ...] = ("groups", "claims", "staff", "exchange_rates", "asset_cash_flows", *IFRS17_KINDS)
SNAPSHOTS: tuple[Kind, ...] = ("policies", "curve", *LISTS)
DERIVED = "derive."
"""What opens the key of an expression, and the header of the column that it makes."""
MEASURES = ("qx", "px", "mx", "lx", "deaths", "exposure", "population")
COUNT_UNITS = ("thousands", "millions")

_TABLES = tuple(kind for kind in KINDS if kind not in ("policies", *LISTS))
_DATED: tuple[Kind, ...] = ("policies", *SERIES, *(kind for kind in LISTS if kind != "groups"))
_HINTS_OF_SOME_KINDS: dict[str, tuple[Kind, ...]] = {
    "country": _TABLES,
    "sex": (*BY_AGE, "premium_rates"),
    "measure": ("mortality", *SERIES, "curve"),
    "unit": _TABLES,
    "year": BY_AGE,
    "first_year": (*BY_AGE, *SERIES),
    "last_year": (*BY_AGE, *SERIES),
    "date_order": (*_DATED, "curve", "groups"),
    "year_starts": SERIES,
    **dict.fromkeys(("base", "quoted_in"), ("exchange_rates",)),
    "check_totals": ("policies", *LISTS),
    "century_end": _DATED,
    "select": ("mortality",),
    "year_means": BY_AGE,
    "age_means": ("mortality", "exposure"),
    "exposure_means": ("mortality", "exposure"),
    "sparse": ("mortality", "exposure"),
    "compounding": ("curve",),
    "quotes": ("curve",),
    "column_units": ("policies", *LISTS, "curve", "premium_rates"),
    "derive": ("policies",),
    "part": ("mortality", "improvement"),
}
_SPELLINGS = {
    **dict.fromkeys(("m", "male", "males"), "M"),
    **dict.fromkeys(("f", "female", "females"), "F"),
    **dict.fromkeys(("per mille", "per_mille", "permille", "per-1000", "‰"), "per-mille"),
    "%": "percent",
    "comma": ",",
    "point": ".",
    "dot": ".",
}


def _respelt(given: object) -> object:
    return _SPELLINGS.get(given.lower(), given.lower()) if isinstance(given, str) else given


def _text_encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError('is not a text encoding. Try "utf-8", "windows-1252" or "windows-1256"') from None
    return codecs.lookup(name).name


Cell = str | Whole | Number
Part = Annotated[Whole, Field(ge=1)]


class Hints(Section):
    """Needed only where the file itself does not say."""

    country: str | None = None
    """Which country to take from a file that holds several."""
    sex: Annotated[Literal["M", "F", "both"] | None, BeforeValidator(_respelt)] = None
    """The sex of a table that names none, or the one to take from a table that has several."""
    sheet: str | tuple[str, ...] | None = None
    """Which sheet of a workbook to read. A list, or a pattern such as `"20*"`, stacks several sheets."""
    member: str | None = None
    """Which file of a zip archive to read: a name or a pattern."""
    measure: str | None = None
    """For mortality, what the numbers are or which to use: `qx`, `px`, `mx`, `lx`, `deaths`, `exposure` or
    `population`. For returns and inflation, `index` (levels), `yield` (yearly rates, averaged over each
    year), `change` (each period's own change, compounded), or `previous-year-100` or `previous-period-100`
    (each value as a percentage of that earlier one). Any other text picks a series by its name."""
    unit: Annotated[Unit | None, BeforeValidator(_respelt)] = None
    """How rates are written; or `thousands` or `millions` for counts. Giving it also vouches for a level
    of mortality that would be refused as implausible."""
    year: Year | Literal["file-name"] | None = None
    """The year of a table that names none, or the one to take from a table that has several.
    `"file-name"` takes each file's year from its name."""
    first_year: Year | None = None
    """Leave out earlier years."""
    last_year: Year | None = None
    """Leave out later years, such as a publisher's own projections, and periods that end later."""
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, BeforeValidator(_respelt)] = None
    """The order of day, month and year in dates such as 01/02/2020."""
    dated_by: Literal["name", "title", "none"] | None = None
    """Which gives the date of a file, where its name and its title differ. With `none`, a date in either is
    not that of the data, as when it is the day of export."""
    check_totals: Literal["error", "off"] | None = None
    """A file whose TOTAL row does not agree with its rows is refused, unless this is `off`."""
    short_rows: Literal["blank"] | None = None
    """Read a row that has too few cells as if its last ones were blank."""
    year_starts: Annotated[Whole, Field(ge=1, le=12)] | None = None
    """The month in which the years of a series start, such as 7 for July to June. Such financial years are
    converted to calendar years."""
    base: Code | None = None
    """For exchange rates that are units of other currencies for one of this one, as a central bank's
    often are: `base = "EUR"`."""
    quoted_in: Code | None = None
    """For exchange rates that are units of this currency for one of each other. By default they are units of
    the reporting currency."""
    century_end: Year | None = None
    """The latest year that a two-digit year stands for: with 2030, `30` is 2030 and `31` is 1931."""
    decimal: Annotated[Literal[".", ","] | None, BeforeValidator(_respelt)] = None
    """The decimal mark, where a number such as 1,234 leaves it open."""
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    """The encoding of a text file that has no byte-order mark, such as `"windows-1256"`."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The file's header for a canonical column: `{ sum_assured = "Face" }`. The reverse also works."""
    values: dict[str, dict[str, Cell]] = Field(default_factory=dict)
    """For each column, what the file's codes stand for: `{ sex = { 1 = "M", 2 = "F" } }`. In a wide table
    it reads the headers too: `{ duration = { Thereafter = "ultimate" } }`."""
    constants: dict[str, Cell] = Field(default_factory=dict)
    """One value for a column that the file lacks: `{ product = "term" }`."""
    ignore: tuple[str, ...] = ()
    """Headers of columns that play no part, or that do not mean what Dodson takes them to. A book keeps them
    as text. In a table, the label of a row to leave out may be listed too."""
    where: dict[str, Cell] = Field(default_factory=dict)
    """Read only the rows that hold a value in a column: `{ Variant = "Medium" }`."""
    select: Literal["attained-age", "issue-age"] | None = None
    """What the ages of a select table are. Unless a column is named ultimate, the last duration is."""
    part: Part | tuple[Part, Part] | None = None
    """Which table to take from an SOA file that holds several, from 1; or a pair: select, then ultimate."""
    year_means: Annotated[Literal["calendar", "birth"] | None, BeforeValidator(_respelt)] = None
    """Whether a table's years are calendar years or, in a generational table, years of birth."""
    age_means: Annotated[Literal["last-birthday", "reached-in-year"] | None, BeforeValidator(_respelt)] = None
    """Whether a table's ages are completed years, or the ages reached in the calendar year."""
    exposure_means: Annotated[Literal["central", "initial"] | None, BeforeValidator(_respelt)] = None
    """Whether the exposure ends at each death, or runs on to the end of that year of age."""
    sparse: bool | None = None
    """Whether these are an insurer's own counts, which may lack ages and are not judged as rates. By default
    they are if only own tables use the source."""
    compounding: Annotated[
        Literal["yearly", "half-yearly", "quarterly", "monthly", "continuous", "per-month"] | None,
        BeforeValidator(_respelt),
    ] = None
    """How a curve's rates compound. For par and swap rates, this is how often the coupon is paid.
    `per-month` is for rates that are those of one month, and not of a year."""
    quotes: Annotated[
        Literal["spot", "forward", "par", "swap", "discount-factor"] | None, BeforeValidator(_respelt)
    ] = None
    """What a curve's values are. They are converted to yearly spot rates."""
    column_units: dict[str, ColumnUnit | tuple[ColumnUnit, ...]] | None = None
    """The unit of a column of a book or a list, from which it is converted:
    `{ term = "months", premium = "monthly", sum_assured = "thousands" }`. Curves and premium rates take
    it for their `term`."""
    derive: dict[str, Expression] | None = None
    """A canonical column of a book as an SQL expression over the file's own columns, and those derived
    above it: `{ annuity = "12 * ANNUITY_PM" }`."""

    def refuse_idle_hints(self, kind: Kind) -> None:
        """Raise ValueError for a hint that files of this kind cannot use."""
        for key, kinds in _HINTS_OF_SOME_KINDS.items():
            if kind not in kinds and getattr(self, key) is not None:
                advice = (
                    f". For a whole book, set constants.{key}" if (key, kind) == ("sex", "policies") else ""
                )
                raise ValueError(f"{key} is a hint for {', '.join(kinds)}, not for {kind}{advice}")
        if kind == "mortality" and self.measure not in (None, *MEASURES):
            raise ValueError(f"unknown measure {self.measure!r}. {suggest(str(self.measure), MEASURES)}")
        if self.unit and kind != "mortality" and (self.unit in COUNT_UNITS) != (kind == "exposure"):
            raise ValueError(f"unit = {self.unit!r} is not a unit of {kind}")
        if kind in _TABLES and self.column_units not in (None, {"term": "years"}, {"term": "months"}):
            raise ValueError(f'for {kind}, column_units takes only term = "years" or "months"')
        if self.base and self.quoted_in:
            raise ValueError("give base or quoted_in, not both")
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError("first_year is after last_year")
