"""Write a result table to Parquet, in exactly the declared columns and types."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dodson._arrays import Floats, in_cents, unfilled
from dodson._threads import in_slices
from warehouse.schema.model import MAP, MONEY, Column, Table

_TYPES = {
    "VARCHAR": pa.string(),
    "BIGINT": pa.int64(),
    "DOUBLE": pa.float64(),
    "BOOLEAN": pa.bool_(),
    "DATE": pa.date32(),
    "TIMESTAMP": pa.timestamp("us"),
    MONEY: pa.decimal64(18, 2),
    MAP: pa.map_(pa.string(), pa.string()),
}


def write_result(path: Path, table: Table, frame: pd.DataFrame, constants: dict[str, Any]) -> None:
    """`constants` are columns with one value. An optional column may be left out."""
    declared = {column.name for column in table.columns}
    if unknown := {str(name).partition(".")[0] for name in [*frame.columns, *constants]} - declared:
        raise KeyError(f"{table.name} has no column {min(unknown)!r}")
    arrays = {column.name: _array(column, frame, constants) for column in table.columns}
    repetitive = [
        column.name for column in table.columns if column.type == "VARCHAR" and column.name != "policy_id"
    ]
    repetitive += [
        f"{column.name}.key_value.{part}"
        for column in table.columns
        if column.type == MAP
        for part in ("key", "value")
    ]
    # A column that cannot be null is quicker to write.
    schema = pa.schema(pa.field(name, each.type, bool(each.null_count)) for name, each in arrays.items())
    partial = path.with_suffix(".partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(
        pa.table(arrays, schema),
        partial,
        row_group_size=245_760,
        use_dictionary=repetitive,
        store_decimal_as_integer=True,
        write_statistics=False,
    )
    partial.replace(path)


def _array(column: Column, frame: pd.DataFrame, constants: dict[str, Any]) -> Any:
    kind, rows = _TYPES[column.type], len(frame)
    if column.name in constants and column.type == "VARCHAR":
        return pa.DictionaryArray.from_arrays(
            np.zeros(rows, np.int32), pa.array([constants[column.name]], kind)
        )
    if column.name in constants:
        return pa.repeat(pa.scalar(constants[column.name], kind), rows)
    if column.type == MAP:
        return _mapping(frame, f"{column.name}.")
    if not rows or (column.optional and (column.name not in frame or frame[column.name].isna().all())):
        return pa.nulls(rows, kind)
    if column.type == MONEY:
        return _cents(frame[column.name].to_numpy(float)).view(kind)
    values = pa.array(frame[column.name], from_pandas=True)
    return values if pa.types.is_dictionary(values.type) else values.cast(kind)


def _cents(amounts: Floats) -> Any:
    cents, missing = unfilled(len(amounts), np.int64), np.isnan(amounts)
    gaps = missing.any()

    def convert(part: slice) -> None:
        cents[part] = in_cents(np.where(missing[part], 0.0, amounts[part]) if gaps else amounts[part])

    in_slices(convert, len(amounts))
    return pa.array(cents, mask=missing if gaps else None)


def _mapping(frame: pd.DataFrame, prefix: str) -> Any:
    """The columns whose names start with `prefix`, as one map a row."""
    names, rows = [name for name in frame.columns if name.startswith(prefix)], len(frame)
    if not names:
        return pa.nulls(rows, _TYPES[MAP])
    # As dictionaries, so that only numbers are woven together, and no text is hashed again for each row.
    codes, texts = np.empty((rows, len(names)), np.int32), list[Any]()
    for place, name in enumerate(names):
        own, distinct = pd.factorize(frame[name])
        codes[:, place] = np.where(own < 0, own, own + sum(map(len, texts)))
        texts.append(pa.chunked_array([pa.array(distinct.astype("str"))]).combine_chunks().cast(pa.string()))
    cells = pa.concat_arrays(texts).dictionary_encode()
    places = cells.indices.take(pa.array(codes.ravel(), mask=codes.ravel() < 0))
    keys = np.tile(np.arange(len(names), dtype=np.int32), rows)
    return pa.MapArray.from_arrays(
        np.arange(rows + 1, dtype=np.int32) * len(names),
        pa.DictionaryArray.from_arrays(keys, [name.removeprefix(prefix) for name in names], safe=False),
        pa.DictionaryArray.from_arrays(places, cells.dictionary, safe=False),
    )
