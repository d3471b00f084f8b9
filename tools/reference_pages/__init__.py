"""The pages of the manual that are made from the code: `make docs`."""

from pathlib import Path

from tools.reference_pages import commands, config, data_dictionary

FOLDER = Path(__file__).parents[2] / "docs" / "reference"


def pages() -> dict[str, str]:
    makers = {"commands.md": commands, "config.md": config, "data-dictionary.md": data_dictionary}
    return {file: "\n\n".join(maker.paragraphs()) + "\n" for file, maker in makers.items()}
