"""Every command and its options, from their help."""

import re
from collections.abc import Iterator
from enum import Enum
from typing import Any

from typer.main import get_command

from flows.cli import app
from tools.reference_pages.markdown import notice, on_one_line, table


def paragraphs() -> Iterator[str]:
    yield "# Commands"
    yield notice("flows/cli/")
    yield (
        "`dodson COMMAND --help` prints the same as this page. Results go to standard output, and "
        "progress and warnings to standard error. The exit code is 0 on success, 1 when data is refused "
        "or a run fails, and 2 for a wrong call or config."
    )
    for name, command in get_command(app).commands.items():
        yield f"## dodson {name}"
        yield from map(_paragraph, command.help.split("\n\n"))
        yield table(["Argument or option", "Meaning"], map(_parameter, command.params))


def _paragraph(text: str) -> str:
    examples = re.match(r"\W*Examples?:(.*)", text, re.DOTALL)
    if not examples:
        return on_one_line(text)
    commands = re.split(r"\s(?=dodson )", on_one_line(examples[1]))
    return "\n".join(["```", *commands, "```"])


def _parameter(parameter: Any) -> list[str]:
    is_flag = getattr(parameter, "is_flag", False)
    value = parameter.metavar or parameter.opts[0].lstrip("-").upper()
    if parameter.param_type_name == "argument":
        written = f"`{value}`"
    else:
        written = ", ".join(f"`{name}`" if is_flag else f"`{name} {value}`" for name in parameter.opts)
    meaning = [parameter.help or ""]
    if isinstance(parameter.default, Enum):
        meaning.append(f"It is one of {', '.join(f'`{choice}`' for choice in type(parameter.default))}.")
    if parameter.required:
        meaning.append("It is required.")
    elif isinstance(parameter.show_default, str):
        meaning.append(f"The default is {parameter.show_default}.")
    elif isinstance(parameter.default, str | int | float) and not is_flag:
        meaning.append(f"The default is `{parameter.default}`.")
    return [written, " ".join(meaning)]
