"""A user's SQL may read anything, and write files of the user's own, but none of the workspace's."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import duckdb

from dodson.errors import ConfigError
from warehouse.database import literal
from warehouse.workspace import Workspace

# Each of these settings names a place to write, or would let one be named.
_WRITING_SETTINGS = "_path$|director|profil|logging|^log_|^allowed_|^lock_configuration$"
_HARMLESS_SETTINGS = "search_path$"
_RUNS_UNSEEN_SQL = "json_execute_serialized_sql"
_BEFORE_A_DATABASE = {"OR", "REPLACE", "IF", "NOT", "EXISTS", "DATABASE"}
_PROTOCOL = re.compile(r"^(file://localhost(?=/)|file://|\w{2,}:(?!//))", re.IGNORECASE)


@dataclass(frozen=True)
class _Token:
    start: int
    """In bytes."""
    text: str
    kind: str
    depth: int
    """Of brackets."""

    def is_one_of(self, *words: str) -> bool:
        return self.text.upper() in words


def confine(connection: duckdb.DuckDBPyConnection) -> None:
    """Once for each database, before any of the user's SQL."""
    query = "SELECT name FROM duckdb_settings() WHERE NOT regexp_matches(name, ?) OR name ~ ?"
    free = connection.execute(query, [_WRITING_SETTINGS, f".*{_HARMLESS_SETTINGS}"]).fetchall()
    names = ", ".join(literal(name) for (name,) in free)
    connection.execute(f"SET allowed_configs = [{names}]; SET lock_configuration = true")


def checked(connection: duckdb.DuckDBPyConnection, statement: str, workspace: Workspace) -> str:
    """One statement, with each file that it would write spelled out. Raises ConfigError for a stored one."""
    if _RUNS_UNSEEN_SQL in statement.lower():
        raise ConfigError(f"{_RUNS_UNSEEN_SQL} cannot be used here. Give the query itself.")
    text = statement.encode()
    for target in reversed(list(_targets(_tokens(text)))):
        start, end = target[0].start, target[-1].start + len(target[-1].text.encode())
        if target[0].kind == "string_const" or target[0].is_one_of("("):
            name = str(connection.execute(f"SELECT {text[start:end].decode()}").fetchall()[0][0])
        else:
            name = "".join(token.text.strip('"').replace('""', '"') for token in target)
        _refuse_if_stored(name, workspace)
        text = text[:start] + literal(name).encode() + text[end:]
    return text.decode()


def first_words(statement: str, count: int) -> str:
    return " ".join(token.text.upper() for token in _tokens(statement.encode())[:count])


def _refuse_if_stored(name: str, workspace: Workspace) -> None:
    path = Path(_PROTOCOL.sub("", name)).expanduser()
    is_local = name.strip(":") not in ("", "memory") and not re.match(r"(?!file:)\w{2,}://", name.lower())
    # With OVERWRITE, a COPY to a folder deletes all that is in it.
    if is_local and (workspace.owns(path) or workspace.lies_in(path)):
        raise ConfigError(
            f"{name} is among the workspace's own files, or holds them. Choose another place to write."
        )


def _tokens(text: bytes) -> list[_Token]:
    """Without comments, and with each bracket on its own."""
    tokens, depth = [], 0
    found = duckdb.tokenize(text.decode())
    for (start, kind), end in zip(found, [*(start for start, _ in found[1:]), len(text)], strict=False):
        word = text[start:end].decode().rstrip()
        if kind.name != "comment":
            depth -= word == ")"
            tokens.append(_Token(start, word, kind.name, depth))
            depth += word == "("
    return tokens


def _targets(tokens: list[_Token]) -> Iterator[list[_Token]]:
    """The tokens that name the file of each COPY … TO, EXPORT DATABASE and ATTACH. A WITH may hold a COPY."""
    for place, token in enumerate(tokens):
        after = list(takewhile(lambda each: each.depth >= token.depth, tokens[place + 1 :]))  # noqa: B023
        to = [n for n, each in enumerate(after) if each.depth == token.depth and each.is_one_of("TO")]
        if token.is_one_of("COPY") and to and not after[0].is_one_of("FROM"):
            if any(each.kind == "string_const" and "../" in each.text for each in after[to[0] + 2 :]):
                raise ConfigError("A FILENAME_PATTERN may not lead out of its folder.")
            yield from _name_at(after[to[0] + 1 :])
        elif token.is_one_of("EXPORT") and after and after[0].is_one_of("DATABASE"):
            yield from _name_at(after[to[0] + 1 if to else 1 :])
        elif token.is_one_of("ATTACH") and place == 0:
            path = [each for each in after if each.depth or not each.is_one_of(*_BEFORE_A_DATABASE)]
            yield from _name_at(path)


def _name_at(tokens: list[_Token]) -> Iterator[list[_Token]]:
    """Text, an expression in brackets, or a bare name with dots."""
    if not tokens:
        return
    first = tokens[0]
    if first.is_one_of("("):
        count = 2 + len(list(takewhile(lambda each: each.depth > first.depth, tokens[1:])))
    elif first.kind == "string_const":
        count = len(list(takewhile(lambda each: each.kind == "string_const", tokens)))
    else:
        count = 1
        while tokens[count + 1 :] and tokens[count].is_one_of("."):
            count += 2
    following = tokens[count : count + 1]
    if any(each.kind == "operator" and not each.is_one_of("(", ")", ";") for each in following):
        raise ConfigError("Give the file's name as plain text in quotes, or as an expression in brackets.")
    yield tokens[:count]
