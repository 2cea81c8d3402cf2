"""Writes a dataset's tables as CSV files, with the bulk loader's typed headers."""

from pathlib import Path

from .dataset import Array, Columns, Dataset, Edges

ROWS_AT_ONCE = 500_000
LOADER_TYPES = {"i": "INT", "f": "DOUBLE", "S": "STRING", "M": "STRING"}


def node_file(folder: Path, dataset: Dataset, label: str) -> Path:
    properties = dict(dataset.nodes[label])
    ids = {f"id:ID({label})": properties.pop("id")}
    return write(folder / f"{dataset.name}-{label}.csv", ids | _typed(properties))


def edge_file(folder: Path, dataset: Dataset, edges: Edges) -> Path:
    ends = {
        f":START_ID({edges.source_label})": edges.sources,
        f":END_ID({edges.target_label})": edges.targets,
    }
    name = f"{dataset.name}-{edges.source_label}-{edges.type}-{edges.target_label}.csv"
    return write(folder / name, ends | _typed(edges.columns))


def write(path: Path, columns: Columns) -> Path:
    """Writes the file unless it exists. No generated value needs quotes."""
    if not path.exists():
        with path.open("w") as file:
            file.write(",".join(columns) + "\n")
            for start in range(0, len(next(iter(columns.values()))), ROWS_AT_ONCE):
                cells = [_texts(c[start : start + ROWS_AT_ONCE]) for c in columns.values()]
                file.write("\n".join(map(",".join, zip(*cells, strict=True))) + "\n")
    return path


def _typed(columns: Columns) -> Columns:
    return {f"{key}:{LOADER_TYPES[c.dtype.kind]}": c for key, c in columns.items()}


def _texts(column: Array) -> list[str]:
    return list(map(bytes.decode if column.dtype.kind == "S" else str, column.tolist()))
