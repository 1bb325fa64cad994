"""Rows as CSV, TSV, JSON or Parquet. Tables of results and streams of predictions go the same way."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from logist_cli.blocks.engine import Engine
from logist_cli.common import tables
from logist_cli.common.arrays import one_chunk, text_array, text_bytes, to_arrow
from logist_cli.common.errors import inert
from logist_cli.common.formulas import guarded
from logist_cli.common.tables import Table

Rows = Mapping[str, pa.Array]
_SEPARATORS = {"csv": ",", "tsv": "\t"}
_SLICE_CELLS = 2**18


def stacked(parts: Sequence[Table]) -> Rows:
    """One table under another, with every column that any of them has."""
    kinds = {field.name: field.kind for table in parts for field in table.fields}
    columns = [dict(zip(table.names, table.columns, strict=True)) for table in parts]
    return {
        name: _typed([named.get(name, [None] * len(table)) for named, table in zip(columns, parts, strict=True)], kind)
        for name, kind in kinds.items()
    }


def _typed(parts: list[Any], kind: str) -> pa.Array:
    if kind == tables.TEXT and not any(isinstance(part, pa.Array) for part in parts):
        return text_array([text for part in parts for text in part])
    if kind == tables.TEXT:
        return one_chunk(
            pa.chunked_array(
                [part.cast(pa.string()) if isinstance(part, pa.Array) else text_array(part) for part in parts]
            )
        )
    values = np.concatenate([np.asarray(part, float) for part in parts])
    missing = np.isnan(values)
    known = np.where(missing, 0, values)
    if kind == tables.FLAG:
        return to_arrow(known > 0, missing)
    if kind == tables.COUNT and (known % 1 == 0).all() and (np.abs(known) < 2**63).all():
        return to_arrow(known.astype(np.int64), missing)
    return to_arrow(values + 0.0)


@dataclass(frozen=True)
class Format:
    name: str
    verbatim: bool = False
    # Whether a terminal will show it, and would obey any control characters.
    on_terminal: bool = False

    def write(self, file: IO[bytes], batches: Iterable[Rows], engine: Engine | None = None) -> None:
        """Every batch has the same columns, and there is at least one."""
        if self.name == "parquet":
            _write_parquet(file, batches)
            return
        calls = ((index == 0, rows) for index, rows in enumerate(part for batch in batches for part in _sliced(batch)))
        chunks = engine.run(self._render, calls) if engine else (self._render(*call) for call in calls)
        is_empty = True
        for chunk in filter(len, chunks):
            file.write(b"[\n" + chunk[2:] if self.name == "json" and is_empty else chunk)
            is_empty = False
        if self.name == "json":
            file.write(b"[]\n" if is_empty else b"\n]\n")

    def _render(self, is_first: bool, rows: Rows) -> bytes:
        if self.name == "json":
            return _json_lines(rows)
        join = partial(_joined, separator=_SEPARATORS[self.name], end="\n")
        names = self._delimited(text_array(list(rows))).to_pylist() if is_first else None
        header = (_SEPARATORS[self.name].join(names) + "\n").encode() if names else b""
        return header + join([self._delimited(column) for column in rows.values()])

    def _delimited(self, column: pa.Array) -> pa.Array:
        if column.type != pa.string():
            return column.cast(pa.string())
        if self.on_terminal:
            column = text_array([None if text is None else inert(text) for text in column.to_pylist()])
        column = column if self.verbatim else guarded(column)
        # A spreadsheet elsewhere may split on a semicolon or tab, and so start a cell in mid-text.
        needs_quotes = pc.match_substring_regex(column, '[,;\t"\r\n]')
        if not pc.any(needs_quotes).as_py():
            return column
        return pc.if_else(needs_quotes, _in_quotes(pc.replace_substring(column, '"', '""')), column)


def write_json_tables(file: IO[bytes], named: Mapping[str, Rows]) -> None:
    file.write(b"{\n")
    for index, (name, rows) in enumerate(named.items()):
        file.write(f'{"," if index else ""}"{name}": '.encode())
        Format("json").write(file, [rows])
    file.write(b"}\n")


def _sliced(rows: Rows) -> Iterable[Rows]:
    size, step = len(next(iter(rows.values()))), max(_SLICE_CELLS // len(rows), 64)
    return (
        {name: column.slice(start, step) for name, column in rows.items()} for start in range(0, max(size, 1), step)
    )


@lru_cache(maxsize=256)
def _scalar(text: str) -> pa.Scalar:
    return text_array([text])[0]


def _in_quotes(texts: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(_scalar('"'), texts, _scalar('"'), _scalar(""))


def _joined(cells: list[Any], separator: str, end: str, missing: str = "") -> bytes:
    lines = pc.binary_join_element_wise(*cells, _scalar(separator), null_handling="replace", null_replacement=missing)
    return text_bytes(pc.binary_join_element_wise(lines, _scalar(end), _scalar("")))[0].tobytes() if len(lines) else b""


def _json_lines(rows: Rows) -> bytes:
    """Each record starts with the comma that ends the one before."""
    cells = []
    for index, (name, column) in enumerate(rows.items()):
        cells += [_scalar((", " if index else ",\n  {") + json.dumps(name) + ": "), _json_values(column)]
    return _joined(cells, "", "}", missing="null")


def _json_values(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_finite(column), column.cast(pa.string()), pa.nulls(len(column), pa.string()))
    if column.type != pa.string():
        return column.cast(pa.string())
    if not pc.any(pc.match_substring_regex(column, r'[^ -~]|["\\]')).as_py():
        return _in_quotes(column)
    encoded = column.dictionary_encode()
    return text_array([json.dumps(text) for text in encoded.dictionary.to_pylist()]).take(encoded.indices)


def _write_parquet(file: IO[bytes], batches: Iterable[Rows]) -> None:
    import pyarrow.parquet as pq

    parts = (pa.Table.from_arrays(list(rows.values()), list(rows)) for rows in batches)
    first = next(parts)
    text = [field.name for field in first.schema if field.type == pa.string()]
    with pq.ParquetWriter(file, first.schema, use_dictionary=text) as writer:
        writer.write_table(first)
        for part in parts:
            writer.write_table(part)
