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
            yield from (name.partition(".")[0] for name in names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer, pytestconfig):
    forbidden = {*LAYERS[: LAYERS.index(layer)], *(name for name, home in ONLY_IN.items() if home != layer)}
    files = list((pytestconfig.rootpath / layer).rglob("*.py"))
    assert files
    assert [(path.name, name) for path in files for name in imported(path) if name in forbidden] == []
