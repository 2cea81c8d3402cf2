"""Tables whose columns have types: frames of pandas and Polars, Arrow tables and Parquet files."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pyarrow

from ..cypher import Constructed
from ..errors import LoadError
from .columns import Column
from .table import CHUNK_ROWS, Chunk

# The types whose columns need not become Python's values, and what each is widened to.
WHOLE_TYPES = {
    **dict.fromkeys(["int8", "int16", "int32", "int64", "uint8", "uint16", "uint32"], "int64"),
    **dict.fromkeys(["float", "double"], "float64"),
    **dict.fromkeys(["string", "large_string"], "string"),
    "bool": "bool",
}


class FrameTable:
    is_text = False

    def __init__(self, frame: Any, name: str) -> None:
        self.name = name
        self._columns_of: Callable[[Any], list[Column]]
        match type(frame).__module__.partition(".")[0], type(frame).__name__:
            case "pandas", "DataFrame":
                # An index with a name is data, and usually the id.
                frame = frame.reset_index() if any(frame.index.names) else frame
                headings, self._columns_of = frame.columns, _pandas_columns
            case "polars", "DataFrame" | "LazyFrame":
                frame = frame.lazy().collect()
                headings, self._columns_of = frame.columns, _polars_columns
            case "pyarrow", "Table" | "RecordBatch":
                headings, self._columns_of = frame.schema.names, _arrow_columns
            case _, other:
                raise TypeError(f"Expected a frame, an Arrow table or a path, and got a {other}.")
        self.headings = list(map(str, headings))
        self._frame = frame

    def chunks(self) -> Iterator[Chunk]:
        size = len(self._frame)
        rows = getattr(self._frame, "iloc", self._frame)
        for start in range(0, size, CHUNK_ROWS):
            end = min(start + CHUNK_ROWS, size)
            yield Chunk(start, self._columns_of(rows[start:end]), end / size)

    def locate(self, row: int) -> str:
        return f"{self.name}, row {row + 1}"


class ParquetTable:
    is_text = False

    def __init__(self, path: Path) -> None:
        import pyarrow.parquet

        self.name = str(path)
        self._errors = (pyarrow.ArrowException, OSError, ValueError, OverflowError)
        self._open: Callable[[], Any] = lambda: pyarrow.parquet.ParquetFile(path)
        try:
            with self._open() as file:
                self.headings = _stored_columns(file.schema_arrow)
        except self._errors as error:
            raise LoadError(f"{self.name}: {error}") from None

    def chunks(self) -> Iterator[Chunk]:
        start = 0
        try:
            with self._open() as file:
                for batch in filter(len, file.iter_batches(CHUNK_ROWS)):
                    end = start + len(batch)
                    columns = _arrow_columns(batch.select(self.headings))
                    yield Chunk(start, columns, end / file.metadata.num_rows)
                    start = end
        except self._errors as error:
            raise LoadError(f"{self.locate(start)} or later: {error}") from None

    def locate(self, row: int) -> str:
        return f"{self.name}, row {row + 1}"


def _stored_columns(schema: Any) -> list[str]:
    """In the order of the frame that was saved: pandas writes its index last."""
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    names = sorted(schema.names, key=lambda name: name not in index)
    return [name for name in names if not name.startswith("__index_level_")]


def _pandas_columns(frame: Any) -> list[Column]:
    # To pandas, NaN is a missing value.
    return [
        series.astype(object).where(series.notna(), None).tolist() for _, series in frame.items()
    ]


def _polars_columns(frame: Any) -> list[Column]:
    columns: list[Column] = []
    for series in frame.iter_columns():
        if series.dtype.base_type().__name__ == "Datetime" and series.dtype.time_unit == "ns":
            texts = series.dt.to_string("iso:strict").to_list()
            columns.append(_precise_datetimes(texts, series.dtype.time_zone))
        else:
            columns.append(series.to_list())
    return columns


def _arrow_columns(table: Any) -> list[Column]:
    columns: list[Column] = []
    for array in table.columns:
        if whole_type := WHOLE_TYPES.get(str(array.type)):
            columns.append(
                pyarrow.chunked_array(getattr(array, "chunks", [array]))
                .cast(whole_type)
                .combine_chunks()
            )
        elif str(array.type).startswith("timestamp[ns"):
            columns.append(_precise_datetimes(array.cast("string").to_pylist(), array.type.tz))
        else:
            columns.append(array.to_pylist())
    return columns


def _precise_datetimes(texts: list[str | None], zone: str | None) -> Column:
    """These go by way of text, since Python's datetime has no nanoseconds."""
    function = "datetime" if zone else "localdatetime"
    suffix = f"[{zone}]" if zone and "/" in zone else ""
    return [text and Constructed(function, (text.replace(" ", "T") + suffix,)) for text in texts]
