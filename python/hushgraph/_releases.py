"""Releases. Nothing that is done with them costs privacy."""

from __future__ import annotations

import datetime
import json
import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

from . import _keywords, _native
from ._answers import Cut, Edge, Guarantee, Strength, edge_from_json, from_json, guarantee_from_json
from ._errors import SettingError, warn

if TYPE_CHECKING:
    import networkx
    import pandas
    import scipy.sparse

Label = str | int
Labels = Label | Iterable[Label]

NUMBER_COLUMNS = ["weight", "stderr", "strength", "strength_stderr"]
NUMBER_COLUMNS += ["in_strength", "in_strength_stderr"]


class Release:
    """One private graph. Labels are strings, whatever type the table had.

    Attributes:
        round: Its number, from 1.
        first_round: The first round that it covers, which is 1 unless the stream has a window.
        end: When its round ended, if rounds have times.
        period_start: With `per_round` or a window, when its rounds began, in local time.
        period_end: When they ended.
        min_weight: Set if lighter edges were left out.
        directed: Whether an edge from a to b differs from one from b to a.
        guarantee: None if it was read from a format that does not keep it whole.
        by: The fields that make a category. If there are any, questions add up all the categories.
        categories: The values of each category that has anything published.
        levels: The names of its levels of groups.
    """

    def __init__(self, native: _native.Round) -> None:
        self._native = native
        header = json.loads(native.header())
        self._edge_count: int = header["edge_count"]
        self.round: int = header["round"]
        self.first_round: int = header["first_round"]
        self.end: datetime.datetime | None = None
        if header["end"]:
            self.end = datetime.datetime.fromisoformat(header["end"])
        self._timezone: str = header["timezone"] or "UTC"
        self.period_start = _time_in(header["dates"], "period_start")
        self.period_end = _time_in(header["dates"], "period_end")
        self.min_weight: float | None = header["min_weight"]
        self.directed: bool = header["directed"]
        self.by: list[str] = header["attributes"].get("by", [])
        self.categories: list[tuple[str, ...]] = [
            tuple(values) for values in header["attributes"].get("categories", [])
        ]
        self.levels: list[str] = header["levels"]
        self._is_one_graph: bool = not self.by or header["has_chosen_category"]
        self.guarantee: Guarantee | None = None
        if header["guarantee"]:
            self.guarantee = guarantee_from_json(header["guarantee"])

    def __repr__(self) -> str:
        return f"<Release of round {self.round}, with {self._edge_count} edges>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Release):
            return NotImplemented
        return self.round == other.round and self._native.is_same(other._native)

    def __hash__(self) -> int:
        return hash((self.round, self._edge_count))

    @cached_property
    def labels(self) -> list[str]:
        """Every vertex that it names, in the order of the rows of `to_scipy`."""
        return self._native.vertices()["id"]

    def category(self, *values: Label | None, **by_name: Label) -> Release:
        """Only some categories, added up. A field that is given no value, or None, may have any.

        release.category("Subscriber")
        release.category(hour=8)
        release.category()  # All of them, as one graph.
        """
        chosen = dict(zip(self.by, values, strict=False))
        if len(values) > len(self.by) or not set(by_name) <= set(self.by) - set(chosen):
            raise SettingError(f"give at most one value for each of the fields in by: {self.by}")
        chosen.update(by_name)
        text = _keywords.category([chosen.get(name) for name in self.by])
        return Release(self._native.category(text))

    def level(self, name: str | int) -> Release:
        """The release whose vertices are a level's groups, and whose edges are its pairs."""
        return Release(self._native.level(str(name)))

    def to_pandas(
        self, table: Literal["edges", "vertices", "group_edges"] = "edges"
    ) -> pandas.DataFrame:
        """The edges, the vertices or the flows between groups. What is not published is missing.

        With categories, each has rows of its own.
        """
        import pandas

        if table not in ("edges", "vertices", "group_edges"):
            raise SettingError(f"table must be edges, vertices or group_edges, not {table!r}")
        if self.by:
            parts = [self.category(*values)._frame(table, values) for values in self.categories]
            frame = _joined(parts or [self._frame(table, [""] * len(self.by)).iloc[:0]])
        else:
            frame = self._frame(table, [])
        for name, time in (("period_start", self.period_start), ("period_end", self.period_end)):
            if time is not None:
                frame[name] = pandas.Timestamp(time).tz_convert(self._timezone)
        return frame

    def _frame(self, table: str, category: Sequence[str]) -> pandas.DataFrame:
        import pandas

        frame = pandas.DataFrame(getattr(self._native, table)())
        frame = frame.astype({name: float for name in NUMBER_COLUMNS if name in frame})
        if table == "edges":
            for name, means in self._native.means():
                frame[name] = pandas.Series(means, dtype=float)
        if table == "vertices":
            for name, groups in self._native.vertex_groups():
                frame[f"{name}_level" if name in frame else name] = groups
        for name, value in zip(self.by, category, strict=True):
            frame[f"{name}_category" if name in frame else name] = value
        return frame

    def _require_one_graph(self) -> None:
        if not self._is_one_graph:
            raise SettingError(
                f"this release has a graph for each {' and '.join(self.by)}; say which with "
                "category(VALUE), or call category() to add them all up"
            )

    def to_networkx(self) -> networkx.Graph[str]:
        """A `Graph` or a `DiGraph`, with the columns of `to_pandas` as attributes."""
        import networkx

        self._require_one_graph()
        graph = networkx.DiGraph() if self.directed else networkx.Graph()
        graph.graph["round"] = self.round
        if self.guarantee:
            graph.graph.update(vars(self.guarantee))
            graph.graph.update(graph.graph.pop("options"))
        for vertex in _rows(self._native.vertices()):
            graph.add_node(vertex.pop("id"), **vertex)
        for edge in _rows({**self._native.edges(), **dict(self._native.means())}):
            graph.add_edge(edge.pop("source"), edge.pop("target"), **edge)
        return graph

    def to_scipy(self) -> scipy.sparse.csr_array:
        """The weighted adjacency matrix over `labels`, which is symmetric unless `directed`."""
        import scipy.sparse

        self._require_one_graph()
        position = {label: index for index, label in enumerate(self.labels)}
        edges = self._native.edges()
        rows = [position[label] for label in edges["source"]]
        columns = [position[label] for label in edges["target"]]
        shape = (len(position), len(position))
        matrix = scipy.sparse.csr_array((edges["weight"], (rows, columns)), shape, dtype=float)
        if self.directed:
            return matrix
        # An undirected edge is listed once, from its first label to its last.
        return scipy.sparse.csr_array(matrix + scipy.sparse.triu(matrix, k=1).T)

    def fill(self) -> Release:
        """A copy with invented edges, marked `background`, that make strengths as published."""
        return Release(self._native.fill())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it in the format of the path's extension. Only `.jsonl` keeps all of it."""
        Releases([self]).save(path)

    def query(self, **question: Any) -> dict[str, Any]:
        """Takes the flags of `hushgraph query`, and gives what that does with `--json`."""
        return Releases([self]).query(**question)

    def edge(self, source: Label, target: Label) -> Edge | None:
        """None if the edge is not published, because it is light or absent."""
        [edge] = self._ask(edge=[source, target])["edges"]
        return edge_from_json(edge) if edge["published"] else None

    def strength(self, label: Label, *, incoming: bool = False) -> Strength:
        """The weight of a vertex's edges. If directed, of those that leave it, or come in."""
        strengths = self._ask(strength=label)["strengths"]
        return from_json(Strength, strengths[-1 if incoming else 0])

    def cut(self, labels: Labels, to: Labels | None = None) -> Cut:
        """The weight between these vertices or groups and those of `to`, or else all others."""
        return from_json(Cut, self._ask(cut=labels, to=to)["cut"])

    def neighbours(self, label: Label) -> list[Edge]:
        """A vertex's published edges, heaviest first."""
        edges = self._ask(neighbours=label, limit=self._edge_count)["neighbours"]
        return [edge_from_json(edge) for edge in edges]

    def heaviest(self, count: int = 10) -> list[Edge]:
        """The heaviest edges, in order."""
        return [edge_from_json(edge) for edge in self._ask(top=count)["heaviest"]]

    def strongest(self, count: int = 10) -> list[Strength]:
        """The strengths of the strongest vertices, in order. If directed, each may have two."""
        strengths = self._ask(strongest=count)["strongest"]
        return [from_json(Strength, strength) for strength in strengths]

    def _ask(self, **question: Any) -> dict[str, Any]:
        answer = self.query(**question)
        _warn_of_unknown_labels(answer)
        return answer


class Releases(Sequence[Release]):
    """The rounds of one stream, oldest first. `releases[-1]` is the latest."""

    def __init__(self, releases: Iterable[Release] | _native.Rounds) -> None:
        if not isinstance(releases, _native.Rounds):
            releases = _native.Rounds([release._native for release in releases])
        self._native = releases
        self._numbers = releases.numbers

    def __repr__(self) -> str:
        return f"<{len(self)} Releases, of rounds {self._numbers[0]} to {self._numbers[-1]}>"

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Release: ...
    @overload
    def __getitem__(self, index: slice) -> list[Release]: ...
    def __getitem__(self, index: int | slice) -> Release | list[Release]:
        if isinstance(index, slice):
            return [self.round(number) for number in self._numbers[index]]
        return self.round(self._numbers[index])

    def round(self, number: int) -> Release:
        """The release of a round, counting from 1. Raises `NoSuchRound`."""
        return Release(self._native.choose(_keywords.question({"round": number})))

    def at(self, time: str | datetime.date) -> Release:
        """The last round that had ended by then. Raises `NoSuchRound`."""
        return Release(self._native.choose(_keywords.question({"at": time})))

    def to_pandas(
        self, table: Literal["edges", "vertices", "group_edges"] = "edges"
    ) -> pandas.DataFrame:
        """Every round's rows in one table, with a column for the round."""
        return _joined([release.to_pandas(table).assign(round=release.round) for release in self])

    def category(self, *values: Label | None, **by_name: Label) -> Releases:
        """Every round, as `Release.category` gives it."""
        return Releases(release.category(*values, **by_name) for release in self)

    def level(self, name: str | int) -> Releases:
        """Every round, as `Release.level` gives it."""
        return Releases(release.level(name) for release in self)

    def query(self, **question: Any) -> dict[str, Any]:
        """Takes the flags of `hushgraph query`, and gives what that does with `--json`.

        releases.query(cut=["JFK", "LGA"], at="2013-02-01", since="7d")
        """
        answer: dict[str, Any] = json.loads(self._native.query(_keywords.question(question)))
        return answer

    def history(self, **question: Any) -> pandas.DataFrame:
        """One `edge`, `strength` or `cut` over the rounds, with `stderr`, `low` and `high`.

        `since`, `at` and `points` choose the rounds, as for `hushgraph query --history`.
        """
        import pandas

        answer = json.loads(self._native.history(_keywords.question(question)))
        _warn_of_unknown_labels(answer)
        frame = pandas.json_normalize(answer["history"], sep="_")
        frame["end"] = pandas.to_datetime(frame["end"], format="ISO8601", utc=True)
        ends = ("weight", "stderr", "low", "high")
        return frame.astype({name: float for name in frame if name.endswith(ends)})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes them in the format of the path's extension. Only `.jsonl` keeps all of each."""
        if warning := self._native.save(os.fspath(path)):
            warn(warning)


class Assembler:
    """Builds whole releases from the records of an output topic, read with any Kafka client.

    Push each partition's records in order. It merges chunks, shards and deltas. Repeats are
    ignored.

        for release in assembler.push(message.value()):
            print(release.round, release.heaviest(3))
    """

    def __init__(self) -> None:
        self._native = _native.Assembler()

    def push(self, value: bytes | str) -> list[Release]:
        """Takes a record's value, in either encoding, and gives the rounds that it makes whole."""
        record = value.encode() if isinstance(value, str) else bytes(memoryview(value))
        return [Release(whole) for whole in self._native.push(record)]


def _joined(frames: list[pandas.DataFrame]) -> pandas.DataFrame:
    import pandas

    # The columns of a table with no rows have no types, and would spoil the others'.
    with_rows = [frame for frame in frames if len(frame) > 0]
    return pandas.concat(with_rows or frames[:1], ignore_index=True)


def _time_in(dates: dict[str, str], name: str) -> datetime.datetime | None:
    return datetime.datetime.fromisoformat(dates[name]) if name in dates else None


def _rows(columns: dict[str, list[Any]]) -> Iterable[dict[str, Any]]:
    """Each row leaves out what it has no value for."""
    for row in zip(*columns.values(), strict=True):
        yield {name: value for name, value in zip(columns, row, strict=True) if value is not None}


def _warn_of_unknown_labels(answer: dict[str, Any]) -> None:
    if unknown := answer.get("unknown_labels"):
        parts = []
        for label in unknown["labels"]:
            near = f" (near matches: {label['near_matches']})" if label["near_matches"] else ""
            parts.append(f"{label['label']!r}{near}")
        warn(f"the release lacks {', '.join(parts)}. {unknown['reason']}")
