"""Turns keywords into the texts that flags of the same names would take."""

import csv
import datetime
import decimal
import json
import math
import numbers
import os
import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._errors import SettingError
from ._tables import Frame
from ._values import number_text

Pairs = list[tuple[str, str]]

# Settings that name a file of public facts, and that file's header.
PUBLIC_TABLES = {"groups": ["vertex", "group"], "known_edges": ["source", "target"]}
LABEL_LISTS = {"cut", "to", "edge"}


@contextmanager
def settings(keywords: Mapping[str, Any]) -> Iterator[Pairs]:
    """A public list that is given as a value is in a temporary file meanwhile."""
    with tempfile.TemporaryDirectory() as folder:
        pairs = []
        for name, value in keywords.items():
            if value is None:
                continue
            has_own_columns = name == "positions" or (
                name == "groups" and _chooses_columns(keywords)
            )
            if has_own_columns and not is_path(value):
                value = _write_whole_table(Path(folder, name), value)
            elif name == "zones" and not is_path(value):
                value = _write_zones(Path(folder, name), value)
            elif name in PUBLIC_TABLES and not is_path(value):
                value = _write_table(Path(folder, name), value)
            elif name == "vertices" and not is_path(value):
                value = _write_labels(Path(folder, name), value)
            elif name == "measure" and isinstance(value, Mapping):
                value = [f"{measure}={_range(ends)}" for measure, ends in value.items()]
            pairs.append((name, _text(value)))
        yield pairs


def question(keywords: Mapping[str, Any]) -> Pairs:
    """A string is one label, whatever it holds."""
    pairs = []
    for name, value in keywords.items():
        if value is None:
            continue
        # A range's end is a date, and goes as it is.
        is_date = isinstance(value, datetime.date | str) and re.match(r"\d{4}-\d\d", str(value))
        ends_range = name == "to" and keywords.get("from_") is not None and is_date
        if name in LABEL_LISTS and not ends_range:
            pairs.append((name, json.dumps(_labels(value))))
        elif name == "category":
            pairs.append((name, category(value)))
        elif name == "strength":
            pairs += [(name, label) for label in _labels(value)]
        else:
            pairs.append((name, _text(value)))
    return pairs


def category(value: object) -> str:
    """A list has a value for each field, or None for any. A string is as the flag takes it."""
    if isinstance(value, Mapping):
        return json.dumps({name: _text(own) for name, own in value.items() if own is not None})
    if isinstance(value, Iterable) and not isinstance(value, str):
        return json.dumps([None if own is None else _text(own) for own in value])
    return _text(value)


def column_names(keywords: Pairs) -> list[str]:
    """Every part of a setting that could be the name of a column."""
    texts = [text for name, text in keywords if name in ("columns", "where", "by", "measure")]
    return [part.strip() for text in texts for part in re.split("[,|=!]", text)]


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _labels(value: object) -> list[str]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [_text(value)]
    return [_text(label) for label in value]


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, decimal.Decimal) or (isinstance(value, float) and value.is_integer()):
        return number_text(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return f"{value / datetime.timedelta(milliseconds=1):.0f}ms"
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_alternatives(part)}" for name, part in value.items())
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(map(_text, value))
    return str(value)


def _range(ends: object) -> str:
    return "..".join(_labels(ends))


def _alternatives(value: object) -> str:
    """One entry of `columns` or `where`, in which None stands for nothing."""
    return "" if value is None else "|".join(_labels(value))


def _write_table(path: Path, value: Any) -> Path:
    header = PUBLIC_TABLES[path.name]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL)
        writer.writerow(header)
        for row in _rows(value, header, path.name):
            if isinstance(row, str) or len(row) != len(header) or not all(map(_is_label, row)):
                raise SettingError(f"{path.name} must hold pairs of labels, not {row!r}")
            writer.writerow(map(_text, row))
    return path


def _chooses_columns(keywords: Mapping[str, Any]) -> bool:
    return keywords.get("levels") is not None or keywords.get("vertex_column") is not None


def _write_whole_table(path: Path, value: Any) -> Path:
    """A table with all its columns, or for positions a mapping to latitudes and longitudes."""
    if hasattr(value, "columns"):
        frame = Frame(value, asked_for=[])
        header = frame.names
        columns = [_cells_of(frame, position, len(value)) for position in range(len(header))]
        rows = list(zip(*columns, strict=True))
    elif path.name == "positions" and isinstance(value, Mapping):
        header = ["vertex", "latitude", "longitude"]
        rows = [(vertex, *position) for vertex, position in value.items()]
    else:
        raise SettingError(f"{path.name} must be a path or a table with named columns")

    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL)
        writer.writerow(header)
        writer.writerows([_text(cell) if _is_label(cell) else "" for cell in row] for row in rows)
    return path


def _cells_of(frame: Frame, position: int, rows: int) -> list[Any]:
    """A column that has no text, like one of geometries, is left empty."""
    try:
        return list(frame.column(position).to_pylist())
    except TypeError:
        return [None] * rows


def _write_zones(path: Path, value: Any) -> Path:
    """A GeoDataFrame's projection goes with it, so that one which is not in degrees is refused."""
    zones = getattr(value, "__geo_interface__", value)
    if not isinstance(zones, Mapping):
        raise SettingError("zones must be a path, GeoJSON as a dictionary, or a GeoDataFrame")
    if crs := getattr(value, "crs", None):
        zones = {**zones, "crs": {"type": "name", "properties": {"name": str(crs)}}}
    path.write_text(json.dumps(zones, default=str), encoding="utf-8")
    return path


def _rows(value: Any, header: list[str], name: str) -> Iterable[Any]:
    """A mapping's items, a table's two columns, or else the value's own elements."""
    if hasattr(value, "columns"):
        frame = Frame(value, asked_for=[])
        names = [column.strip().lower() for column in frame.names]
        if set(header) <= set(names):
            positions = [names.index(column) for column in header]
        elif len(names) == len(header):
            is_swapped = names[0] == header[1] or names[1] == header[0]
            positions = [1, 0] if is_swapped else [0, 1]
        else:
            raise SettingError(f"{name} must have the columns {' and '.join(header)}, or only two")
        return zip(*(frame.column(position).to_pylist() for position in positions), strict=True)
    if name == "groups" and hasattr(value, "items"):
        return list(value.items())
    return list(value)


def _is_label(value: object) -> bool:
    if isinstance(value, numbers.Real):
        return math.isfinite(value)
    return isinstance(value, str | decimal.Decimal | uuid.UUID)


def _write_labels(path: Path, value: object) -> Path:
    labels = _labels(value)
    for label in labels:
        if label != label.strip() or len(label.splitlines()) != 1:
            raise SettingError(f"vertices cannot hold {label!r}: a label must be one trimmed line")
    path.write_text("\n".join(labels), encoding="utf-8")
    return path
