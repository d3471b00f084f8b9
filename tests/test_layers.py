import ast

import pytest

LAYERS = ["flows", "tasks", "expectations", "warehouse", "dodson"]
ONLY_IN = {"prefect": "flows", "prefect_dask": "flows", "great_expectations": "expectations"}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = (
                [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            )
            yield from names


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer, pytestconfig):
    forbidden = {*LAYERS[: LAYERS.index(layer)], *(name for name, home in ONLY_IN.items() if home != layer)}
    files = list((pytestconfig.rootpath / layer).rglob("*.py"))
    assert files
    assert [
        (path.name, name) for path in files for name in imported(path) if name.split(".")[0] in forbidden
    ] == []


# Inside `dodson`, each folder or module may import only from those after it.
LIBRARY = """example api explain report ifrs17 portfolio screen inputs tables capital analyses risk pricing
    participation curves valuation plans readers mortality spot_rates expressions config""".split()  # noqa: SIM905


@pytest.mark.parametrize("room", LIBRARY)
def test_imports_point_down_inside_the_library(room, pytestconfig):
    root, above = (
        pytestconfig.rootpath / "dodson",
        {f"dodson.{name}" for name in LIBRARY[: LIBRARY.index(room)]},
    )
    files = [*(root / room).rglob("*.py"), *root.glob(f"{room}.py")]
    assert files
    found = {
        (path.relative_to(root).as_posix(), name)
        for path in files
        for name in imported(path)
        if ".".join(name.split(".")[:2]) in above
    }
    assert found == set()
