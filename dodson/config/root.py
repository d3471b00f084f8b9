"""The whole of `dodson.toml`."""

import tomllib
from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Self

from charset_normalizer import from_bytes
from pydantic import BeforeValidator, Field, model_validator

from dodson.config import FILE_NAME
from dodson.config.alerts import FailureConfig, SuccessConfig
from dodson.config.bases import BasisConfig, Shock, segment_key, standard_shocks
from dodson.config.books import BookConfig
from dodson.config.checks import ExpectConfig, ResultConfig
from dodson.config.consistency import inconsistencies
from dodson.config.currency import CurrencyConfig
from dodson.config.curves import CurveConfig
from dodson.config.ifrs17 import Ifrs17Config
from dodson.config.operations import AccessConfig, ExecutionConfig, RetentionConfig, ServeConfig
from dodson.config.plans import PlanConfig, PolicyContext, RiderConfig, rider_key
from dodson.config.pricing import GroupsConfig
from dodson.config.references import NAMING_KEYS, Reference, references_of
from dodson.config.risk import CollectiveConfig, ReinsuranceConfig, SampleConfig
from dodson.config.section import Names, Section, parse
from dodson.config.solvency import SimpleMarginConfig, SolvencyConfig
from dodson.config.sources import SourceConfig
from dodson.config.studies import StudyConfig
from dodson.config.tables import TableConfig, experience_key
from dodson.errors import ConfigError

_DATE_FORMS = 'a date such as 2025-12-31, or "today", "last-month-end" or "last-year-end"'
_YEARS = range(1800, 2301)

ALERTS = ("on_failure", "on_success")
UNATTENDED = (*ALERTS, "serve", "access", "retention")
"""The sections that say nothing of how a run was made."""


def valuation_date(given: Any, today: date | None = None) -> date:
    """The date that a setting such as "last-year-end" stands for."""
    today = today or date.today()
    moving = {
        "today": today,
        "last-month-end": today.replace(day=1) - timedelta(days=1),
        "last-year-end": date(today.year - 1, 12, 31),
    }
    if isinstance(given, str):
        try:
            given = moving.get(given) or date.fromisoformat(given)
        except ValueError:
            raise ConfigError(f"{given!r} is not {_DATE_FORMS}") from None
    if not isinstance(given, date) or given.year not in _YEARS:
        raise ConfigError(f"must be {_DATE_FORMS}")
    return given.date() if isinstance(given, datetime) else given


class CompanyConfig(Section):
    name: Annotated[str, Field(min_length=1)]
    """The company's name, which heads the report and the workbook."""


class Config(Section):
    as_of: Annotated[date, BeforeValidator(lambda given: valuation_date(given))]
    """The valuation date: a date, "today", "last-month-end" or "last-year-end"."""
    ignore_files: Names = ()
    """Patterns under `inbox/` of files that no source reads, such as `"drafts/*"`. Any other such file stops
    the run, if it could hold a table."""
    same_at_every_date: Names = ()
    """The typed figures and undated sources that hold at every valuation date, such as `"currency.rates"`
    for a pegged currency. Any other serves one date only."""
    confirmed: Names = ()
    """What looks like a slip, and is meant. A refusal gives the entry to add."""
    company: CompanyConfig | None = None
    """Whose valuation this is."""
    sources: dict[str, SourceConfig] = Field(default_factory=dict)
    """Which files of the inbox hold what."""
    tables: dict[str, TableConfig] = Field(default_factory=dict)
    """How each mortality table is made."""
    curves: dict[str, CurveConfig] = Field(default_factory=dict)
    """Risk-free curves, built from market quotes."""
    plans: dict[str, PlanConfig] | None = None
    """The insurer's own products, by the codes in the `plan` column. A plan may also give a default for
    any other column of a policy file. Where a row has a value of its own, that is used."""
    riders: dict[str, RiderConfig] = Field(default_factory=dict)
    """Benefits beside the main one, whose claims do not end the policy."""
    currency: CurrencyConfig | None = None
    """The currency that results are reported in, and the exchange rates from the others."""
    bases: dict[str, BasisConfig] = Field(default_factory=dict)
    """Each basis is a set of assumptions that a book can be priced or valued on."""
    books: dict[str, BookConfig] = Field(default_factory=dict)
    """Each book is a source of policies, with its bases and what is worked out for it."""
    solvency: SolvencyConfig | None = None
    """Capital by the standard formula. Amounts are in the reporting currency."""
    simple_margin: SimpleMarginConfig | None = None
    """A solvency margin that is a share of the reserves plus a share of the capital at risk."""
    ifrs17: Ifrs17Config | None = None
    """IFRS 17's general model. It uses every source of kind `ifrs17_opening`, `ifrs17_locked_in` or
    `ifrs17_actuals`."""
    studies: dict[str, StudyConfig] = Field(default_factory=dict)
    """Comparisons of the surplus schemes."""
    collective: dict[str, CollectiveConfig] = Field(default_factory=dict)
    """Collective models of claims."""
    reinsurance: dict[str, ReinsuranceConfig] = Field(default_factory=dict)
    """Quota-share programmes, whose optimal retentions are found."""
    groups: dict[str, GroupsConfig] = Field(default_factory=dict)
    """The staff list that fills in the blanks of a source of groups. `NAME` is that source's name."""
    samples: dict[str, SampleConfig] = Field(default_factory=dict)
    """Audit samples, drawn at each run."""
    sensitivities: dict[str, Shock] = Field(default_factory=standard_shocks)
    """Named shocks. Any given here replace the standard five."""
    results: dict[str, ResultConfig] = Field(default_factory=dict)
    """Your own checks on a table of the warehouse. `NAME` is that table's name."""

    execution: ExecutionConfig = Field(default_factory=ExecutionConfig)
    """Partitions, and where they are valued."""
    serve: ServeConfig = Field(default_factory=ServeConfig)
    """The schedules and the inbox watch of `dodson serve`."""
    on_failure: FailureConfig = Field(default_factory=FailureConfig)
    """Whom to tell when a run fails."""
    on_success: SuccessConfig = Field(default_factory=SuccessConfig)
    """Whom to tell that Dodson is still running."""
    access: AccessConfig | None = None
    """Who may read the archive, the runs, the closes and the warehouse. It applies to all that is stored."""
    retention: RetentionConfig | None = None
    """How old runs are pruned after each new one. Without this section, nothing is pruned."""

    @model_validator(mode="after")
    def _take_rates_of_claims_as_published(self) -> Self:
        for name, table in self.tables.items():
            if table.model_fields_set == {"source"} and self.is_for_riders_alone(name):
                self.tables[name] = table.model_copy(update={"method": "as-published"})
        return self

    @model_validator(mode="after")
    def _take_own_counts_as_sparse(self) -> Self:
        for name, source in self.sources.items():
            users = [
                self.tables[table] for section, table in self._users("sources", name) if section == "tables"
            ]
            is_counts = source.kind in ("mortality", "exposure")
            if is_counts and source.sparse is None and users and all(table.reference for table in users):
                self.sources[name] = source.model_copy(update={"sparse": True})
        return self

    def is_for_riders_alone(self, table: str) -> bool:
        """Then it holds rates of claims, which the methods for mortality do not suit."""
        return {section for section, _ in self._users("tables", table)} == {"riders"}

    def _users(self, section: str, name: str) -> set[tuple[str, str]]:
        """The section and name of each entry that names this one."""
        users = set()
        for user_section in NAMING_KEYS:
            for user in getattr(self, user_section):
                named = {(each.section, each.name) for each in self.references(user_section, user)}
                if (section, name) in named:
                    users.add((user_section, user))
        return users

    def assumptions(self) -> dict[str, Any]:
        """Every setting that bears on the results."""
        return self.model_dump(exclude={"execution", *UNATTENDED})

    @property
    def checks(self) -> dict[str, tuple[ExpectConfig, ...]]:
        """The department's own expectations, by their key."""
        sources = {f"sources.{name}.expect": each.expect for name, each in self.sources.items()}
        results = {f"results.{name}.expect": each.expect for name, each in self.results.items()}
        return {key: entries for key, entries in (sources | results).items() if entries}

    @property
    def suites(self) -> list[str]:
        return sorted({each.suite for entries in self.checks.values() for each in entries if each.suite})

    @property
    def own_files(self) -> dict[str, str]:
        """What each file is that the config names outside the inbox."""
        rules = self.solvency.rules if self.solvency else ()
        return dict.fromkeys(self.suites, "suite of expectations") | dict.fromkeys(rules, "file of rules")

    def sources_of(self, *kinds: str) -> list[str]:
        return [name for name, source in self.sources.items() if source.kind in kinds]

    def books_on(self, basis: str) -> list[str]:
        return [name for name, book in self.books.items() if basis in book.bases]

    def references(self, section: str, name: str) -> Iterator[Reference]:
        """What one entry names."""
        if section in NAMING_KEYS:
            yield from references_of(section, getattr(self, section)[name], self.curves)

    def riders_of(self, book: str) -> dict[str, RiderConfig]:
        return {
            name: rider for name, rider in self.riders.items() if rider.books is None or book in rider.books
        }

    def conditions_of(self, book: str) -> dict[str, str]:
        """The `where` of each segment of the bases that a book is priced or valued on, by its key."""
        settings = self.books[book]
        return {
            segment_key(basis, number): segment.where
            for basis in dict.fromkeys([settings.pricing, *settings.bases_with_ruin])
            for number, segment in enumerate(self.bases[basis].segments)
        }

    @property
    def optional_expressions(self) -> set[str]:
        """The keys of the segments and riders that need not apply to any policy."""
        segments = {
            segment_key(name, number)
            for name, basis in self.bases.items()
            for number, segment in enumerate(basis.segments)
            if segment.optional
        }
        return segments | {rider_key(name) for name, rider in self.riders.items() if rider.optional}

    def regulatory_expressions_of(self, book: str) -> dict[str, str]:
        bases = self.books[book].bases
        found: dict[str, str] = {}
        if self.solvency and self.solvency.basis in bases:
            found |= self.solvency.conditions
        if self.ifrs17 and self.ifrs17.basis in bases:
            found |= self.ifrs17.expressions
        return found

    def policy_context(self, source: str) -> PolicyContext:
        expressions: dict[str, str] = {}
        for book in (name for name, settings in self.books.items() if settings.source == source):
            expressions |= self.conditions_of(book) | self.regulatory_expressions_of(book)
            expressions |= {rider_key(name): rider.amount for name, rider in self.riders_of(book).items()}
            expressions |= {
                experience_key(name): table.experience.where
                for name, table in self.tables.items()
                if table.book == book and table.experience.where
            }
        return PolicyContext(self.plans or {}, expressions)

    def credits_office(self, book: str) -> bool:
        """Whether a figure of the book rests on the premiums that its policies really pay."""
        bases = (self.bases[name] for name in self.books[book].bases)
        return any(each.premiums == "office" for basis in bases for each in basis.with_segments)

    def study_year(self, name: str) -> int:
        return self.studies[name].year or self.as_of.year + 1

    def published_inflation(self, book: str, basis: str) -> list[str]:
        """The sources that may hold a book's past inflation. More than one means that it must be named."""
        if (own := self.books[book].inflation) is not None:
            return [own] if isinstance(own, str) else []
        named = self.bases[basis].inflation
        return [named] if isinstance(named, str) else self.sources_of("inflation")


def parse_config(data: bytes, as_of: date | None = None) -> Config:
    """Read the bytes of a config file, and list every mistake in it. `as_of` overrides the file's."""
    return config_of(settings_in(data), as_of)


def settings_in(data: bytes) -> dict[str, Any]:
    try:
        return tomllib.loads(decoded(data))
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{FILE_NAME} is not valid TOML: {error}") from None


def config_of(settings: dict[str, Any], as_of: date | None) -> Config:
    config = parse(Config, settings | ({"as_of": as_of} if as_of else {}), f"{FILE_NAME}: ")
    if problems := inconsistencies(config):
        raise ConfigError("\n".join(f"{FILE_NAME}: {problem}" for problem in problems))
    return config


def without(data: bytes, sections: Collection[str]) -> bytes:
    """A sound config file with some sections cut out, comments and all. The rest stays as it was written."""
    text = decoded(data)
    present = tomllib.loads(text).keys() & sections
    if not present:
        return data
    import tomlkit

    document = tomlkit.parse(text)
    for name in present:
        del document[name]
    return tomlkit.dumps(document).encode()


def decoded(data: bytes, name: str = FILE_NAME) -> str:
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        guess = from_bytes(data).best()
        if guess is None or not guess.bom:
            raise ConfigError(f"{name} is not UTF-8 text. Save it as UTF-8.") from None
        return str(guess)
