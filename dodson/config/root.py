"""The whole of `dodson.toml`, and the check that its names refer to each other."""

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
from dodson.config.currency import CurrencyConfig
from dodson.config.curves import CurveConfig
from dodson.config.ifrs17 import Ifrs17Config
from dodson.config.operations import AccessConfig, ExecutionConfig, RetentionConfig, ServeConfig
from dodson.config.plans import PlanConfig, PolicyContext, RiderConfig, rider_key
from dodson.config.pricing import GroupsConfig
from dodson.config.risk import CollectiveConfig, ReinsuranceConfig, SampleConfig
from dodson.config.section import Section, parse
from dodson.config.solvency import SimpleMarginConfig, SolvencyConfig, why_no_best_estimate
from dodson.config.sources import SourceConfig
from dodson.config.studies import StudyConfig
from dodson.config.tables import TableConfig, experience_key
from dodson.errors import ConfigError, suggest

_DATE_FORMS = 'a date such as 2025-12-31, or "today", "last-month-end" or "last-year-end"'
_YEARS = range(1800, 2301)
_OF_INTEREST = ("returns", "curve")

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
    """It heads the report and the workbook."""


class Config(Section):
    as_of: Annotated[date, BeforeValidator(lambda given: valuation_date(given))]
    """The valuation date: a date, "today", "last-month-end" or "last-year-end"."""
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
    any other column of a policy file. A row's own value wins."""
    riders: dict[str, RiderConfig] = Field(default_factory=dict)
    """Benefits beside the main one, whose claims do not end the policy."""
    currency: CurrencyConfig | None = None
    """For books in several currencies."""
    bases: dict[str, BasisConfig] = Field(default_factory=dict)
    """Sets of assumptions."""
    books: dict[str, BookConfig] = Field(default_factory=dict)
    """Policy books."""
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
    """By the name of a source of groups, the staff list that fills in its blanks."""
    samples: dict[str, SampleConfig] = Field(default_factory=dict)
    """Audit samples, drawn at each run."""
    sensitivities: dict[str, Shock] = Field(default_factory=standard_shocks)
    """Named shocks. Any given here replace the standard five."""
    results: dict[str, ResultConfig] = Field(default_factory=dict)
    """By the name of a table of the warehouse, your own checks on it."""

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
    """Prunes old runs after each new one. Left out, nothing is pruned."""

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
        return {
            (user_section, user)
            for user_section in _REFERENCES
            for user in getattr(self, user_section)
            for _, target, wanted, _ in self.references(user_section, user)
            if (target, wanted) == (section, name)
        }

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

    def references(self, section: str, name: str) -> Iterator[tuple[str, str, str, tuple[str, ...]]]:
        """What one entry names: its key, the section and name it points to, and a source's allowed kinds."""
        for key, target, kinds in _REFERENCES.get(section, ()):
            values: list[Any] = [getattr(self, section)[name]]
            for part in key.split("."):
                values = [each for value in values for each in _listed(getattr(value, part, None))]
            for each in (value for value in values if isinstance(value, str)):
                is_built = key.endswith("interest") and each in self.curves
                yield (key, "curves", each, ()) if is_built else (key, target, each, kinds)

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

    def regulatory_expressions_of(self, book: str) -> dict[str, str]:
        bases, solvency, ifrs17 = self.books[book].bases, self.solvency, self.ifrs17
        found = solvency.conditions if solvency and solvency.basis in bases else {}
        return found | (ifrs17.expressions if ifrs17 and ifrs17.basis in bases else {})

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
        return PolicyContext(self.plans or {}, (self.plans, self.currency) != (None, None), expressions)

    def study_year(self, name: str) -> int:
        return self.studies[name].year or self.as_of.year + 1

    def published_inflation(self, book: str, basis: str) -> list[str]:
        """The sources that may hold a book's past inflation. More than one means that it must be named."""
        named = self.books[book].inflation or self.bases[basis].inflation
        if isinstance(named, str):
            return [named]
        return self.sources_of("inflation")


def _listed(value: Any) -> list[Any]:
    return list(value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else [value])


_REFERENCES: dict[str, list[tuple[str, str, tuple[str, ...]]]] = {
    "tables": [
        ("source", "sources", ("mortality",)),
        ("exposure", "sources", ("exposure",)),
        ("improvement", "sources", ("improvement",)),
        ("reference", "tables", ()),
        ("book", "books", ()),
    ],
    "curves": [("source", "sources", ("curve",))],
    "bases": [
        (f"{within}{key}", target, kinds)
        for within in ("", "segments.")
        for key, target, kinds in (
            ("table", "tables", ()),
            ("table_in_payment", "tables", ()),
            ("interest", "sources", _OF_INTEREST),
            ("inflation", "sources", ("inflation",)),
        )
    ],
    "riders": [("rate", "tables", ()), ("books", "books", ())],
    "studies": [("basis", "bases", ()), ("mortality", "tables", ())],
    "books": [
        ("source", "sources", ("policies",)),
        ("pricing", "bases", ()),
        ("valuation", "bases", ()),
        ("inflation", "sources", ("inflation",)),
        ("premium_rates", "sources", ("premium_rates",)),
        ("settlement.returns", "sources", ("returns",)),
        ("settlement.table", "tables", ()),
        ("surplus.returns", "sources", ("returns",)),
        ("surplus.declared", "sources", ("returns",)),
        ("ruin.basis", "bases", ()),
        ("ruin.trend", "tables", ()),
    ],
    "collective": [("source", "sources", ("claims",))],
    "reinsurance": [("book", "books", ()), ("collective", "collective", ())],
    "groups": [("staff", "sources", ("staff",)), ("table", "tables", ())],
    "samples": [("book", "books", ())],
}


def parse_config(data: bytes, as_of: date | None = None, ignoring: Collection[str] = ()) -> Config:
    """Read the bytes of a config file, and list every mistake in it. `as_of` overrides the file's."""
    try:
        given = {key: value for key, value in tomllib.loads(decoded(data)).items() if key not in ignoring}
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{FILE_NAME} is not valid TOML: {error}") from None
    config = parse(Config, given | ({"as_of": as_of} if as_of else {}), f"{FILE_NAME}: ")
    if problems := list(_broken_references(config)) or [
        *_misplaced(config),
        *_unfit_bases(config),
        *_unfit_for_capital(config),
    ]:
        raise ConfigError("\n".join(f"{FILE_NAME}: {problem}" for problem in problems))
    return config


def without(data: bytes, sections: Collection[str]) -> bytes:
    """A sound config file with some sections cut out, comments and all. The rest stays as it was written."""
    if not (present := tomllib.loads(text := decoded(data)).keys() & sections):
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


def _misplaced(config: Config) -> Iterator[str]:
    priced = config.sources_of("groups")
    for name in config.groups:
        if name not in priced:
            yield f"groups.{name}: [sources] has no {name!r} of kind groups. {suggest(name, priced)}"
    rates = config.currency and config.currency.rates
    exchanges = config.sources_of("exchange_rates")
    if isinstance(rates, str) and rates not in exchanges:
        near = suggest(rates, exchanges)
        yield f"currency.rates: [sources] has no {rates!r} of kind exchange_rates. {near}"
    for name, table in config.tables.items():
        if table.reference and config.tables[table.reference].reference:
            yield f"tables.{name}.reference: {table.reference!r} is an own table too. Name a published one."
    for name in sorted(config.curves.keys() & config.sources.keys()):
        yield f"curves.{name}: a source has this name too, so `interest` could mean either. Rename one."
    for name, study in config.studies.items():
        if config.bases[study.basis].segments:
            yield f"studies.{name}.basis: a study has no policies for segments to match. Name another basis."
    for name, sample in config.samples.items():
        if sample.basis not in (None, *(bases := config.books[sample.book].bases)):
            yield f"samples.{name}.basis: the book is not valued on it. {suggest(str(sample.basis), bases)}"


def _unfit_bases(config: Config) -> Iterator[str]:
    for key in ("solvency", "simple_margin", "ifrs17"):
        if (settings := getattr(config, key)) is None:
            continue
        if settings.basis not in config.bases:
            yield f"{key}.basis: [bases] has no {settings.basis!r}. {suggest(settings.basis, config.bases)}"
            continue
        if not config.books_on(settings.basis):
            yield f"{key}.basis: no book is valued on {settings.basis!r}. Add it to a book's valuation."
        if key != "simple_margin":
            for reason in why_no_best_estimate(settings.basis, config.bases[settings.basis]):
                yield f"{key}.basis: {settings.basis!r} cannot be a best estimate: {reason}."


def _unfit_for_capital(config: Config) -> Iterator[str]:
    if not (solvency := config.solvency):
        return
    assets = config.sources_of("asset_cash_flows")
    if solvency.assets is not None and solvency.assets not in assets:
        near = suggest(solvency.assets, assets)
        yield f"solvency.assets: [sources] has no {solvency.assets!r} of kind asset_cash_flows. {near}"
    rates = [*config.curves, *config.sources_of(*_OF_INTEREST)]
    for currency, name in solvency.curves.items():
        if isinstance(name, str) and name not in rates:
            yield f"solvency.curves.{currency}: there is no curve {name!r}. {suggest(name, rates)}"
    if solvency.curves and config.currency is None:
        yield "solvency.curves: it has no effect without [currency]. Set currency.reporting."


def _broken_references(config: Config) -> Iterator[str]:
    for section in _REFERENCES:
        for name in getattr(config, section):
            for key, target, wanted, kinds in config.references(section, name):
                valid = [
                    n for n, entry in getattr(config, target).items() if not kinds or entry.kind in kinds
                ]
                valid += config.curves if kinds == _OF_INTEREST else ()
                if wanted not in valid:
                    of_kind = f" of kind {' or '.join(kinds)}" if kinds else ""
                    number = "Write a rate as a bare fraction, such as 0.0425. " * wanted[:1].isdigit()
                    yield (
                        f"{section}.{name}.{key}: [{target}] has no {wanted!r}{of_kind}. "
                        f"{number}{suggest(wanted, valid)}"
                    )
