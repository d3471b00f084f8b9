"""A source's section as it is being drafted, and as it is printed."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dodson.config.hints import Hints
from dodson.config.section import parse
from dodson.config.sources import SourceConfig
from dodson.errors import printable
from dodson.readers.advice import Setting, quoted, toml_key, toml_line

Key = tuple[str, ...]

_WIDTH = 100
_BY_COLUMN = ("columns", "values", "constants", "where", "column_units", "derive")


class Question(NamedTuple):
    text: str
    answers: list[Setting]


@dataclass
class Draft:
    given: dict[Key, Any]
    """What the source has already."""
    recognised: dict[Key, Any] = field(default_factory=dict)
    guessed: dict[Key, Any] = field(default_factory=dict)
    assumed: dict[Key, Any] = field(default_factory=dict)
    """An answer to each question, taken only to find the questions that lie behind it."""
    questions: list[Question] = field(default_factory=list)
    unknown: dict[str, str | None] = field(default_factory=dict)
    """A book's other headers, each with what it holds unless it plainly changes no figure."""
    plans: dict[str, str] = field(default_factory=dict)
    """The likely product of each plan code, where nothing else gives the products."""
    decisions: list[str] = field(default_factory=list)

    @classmethod
    def starting_from(cls, source: SourceConfig) -> "Draft":
        given: dict[Key, Any] = {}
        settings = source.model_dump(exclude_unset=True, exclude_none=True, exclude={"expect"})
        for name in sorted(settings, key=lambda name: name not in ("kind", "files")):
            inner = settings[name].items() if name in _BY_COLUMN else None
            given |= (
                {(name,): settings[name]} if inner is None else {(name, each): value for each, value in inner}
            )
        return cls(given)

    @property
    def adds_anything(self) -> bool:
        return bool(
            self.guessed or self.unknown or self.plans or any(each.answers for each in self.questions)
        )

    @property
    def hints(self) -> Hints:
        """Those under which to read the file next. Raises ConfigError if they do not go together."""
        settings: dict[str, Any] = {}
        for (name, *inner), value in (self.given | self.guessed | self.assumed).items():
            settings[name] = settings.get(name, {}) | {inner[0]: value} if inner else value
        settings["ignore"] = [*settings.get("ignore", ()), *self.unknown]
        return parse(Hints, {name: value for name, value in settings.items() if name in Hints.model_fields})

    def with_earlier(self, key: Key, value: Any) -> Any:
        """Codes add to those that are mapped already."""
        earlier = (self.given | self.guessed).get(key)
        return earlier | value if isinstance(earlier, dict) and isinstance(value, dict) else value

    def ask(self, text: str, answers: list[Setting]) -> None:
        self.questions.append(
            Question(text, [(key, self.with_earlier(key, value)) for key, value in answers])
        )

    def section(self, name: str) -> str:
        """TOML that works as it stands. Each open question is a comment, with its answers to choose from."""
        return "\n".join(map(printable, self._lines(name)))

    def _lines(self, name: str) -> Iterator[str]:
        # An answer that adds to a table or a list repeats it, and TOML takes each key once.
        reopened = {
            key for each in self.questions for key, value in each.answers if isinstance(value, dict | list)
        }
        reopened |= {("ignore",)} if self.unknown else set()
        yield f"[sources.{toml_key(name)}]"
        settled = {
            "": {key: value for key, value in self.given.items() if key not in self.guessed},
            "Recognised:": self.recognised,
            "Dodson's best reading. Check each line:": self.guessed,
        }
        for title, settings in settled.items():
            if lines := [toml_line(key, value) for key, value in settings.items() if key not in reopened]:
                yield from [*_comment(title), *lines]
        yield from self._ignored()
        for question in self.questions:
            yield from _comment(f"Open: {question.text}")
            yield from (f"# {toml_line(key, value)}" for key, value in question.answers)
        if self.plans:
            yield from ["", *_comment("Open: What does each plan promise? These products are only guesses.")]
            for code, product in self.plans.items():
                yield from [f"# [plans.{toml_key(code)}]", f"# product = {quoted(product)}"]

    def _ignored(self) -> Iterator[str]:
        if not self.unknown:
            return
        yield "ignore = ["
        plain = [
            *self.given.get(("ignore",), ()),
            *(name for name, held in self.unknown.items() if held is None),
        ]
        yield from (f"    {quoted(header)}," for header in plain)
        if doubtful := {header: held for header, held in self.unknown.items() if held is not None}:
            yield (
                "    # Open: Map each of these, use it in an expression, or take out its # if it "
                "plays no part."
            )
            yield from (f"    # {quoted(header)},  # {held}" for header, held in doubtful.items())
        yield "]"


def _comment(text: str) -> list[str]:
    return [
        f"# {line}" for line in textwrap.wrap(text, _WIDTH, break_long_words=False, break_on_hyphens=False)
    ]
