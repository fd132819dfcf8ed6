"""What questions and commands give back."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Guarantee:
    """What a release hides. `str` gives it in words.

    `options` has the guarantee's other fields that are set, like `max_events_per_edge`, by their
    names in a release.
    """

    mechanism: str
    epsilon: float
    delta: float
    sensitivity: float
    unit: str
    words: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        return self.words


@dataclass(frozen=True)
class Strength:
    """A vertex's strength. If it is not published, it is the sum of the published edges alone."""

    id: str
    kind: str
    weight: float
    stderr: float | None
    published: bool


@dataclass(frozen=True)
class Mean:
    """A measure's noisy mean and total on one edge, each with its standard error."""

    mean: float
    stderr: float
    total: float
    total_stderr: float


@dataclass(frozen=True)
class Edge:
    """A noisy weight, its standard error if the mechanism has one, and any measures by name."""

    source: str
    target: str
    weight: float
    stderr: float | None
    measures: Mapping[str, Mean] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Cut:
    """The weight between two sets of vertices, and the range that holds it about 19 times in 20.

    `high` is None if the release has no strengths. Unless `is_bounded`, neither end is a bound.
    Unless `is_well_known`, much of the weight is inferred, so go by the range and not by `stderr`.
    """

    weight: float
    stderr: float | None
    low: float
    high: float | None
    is_bounded: bool
    is_well_known: bool
    from_groups: bool


class Figures(dict[str, Any]):
    """What the command gives with `--json`, as a dictionary. `str` gives its usual text."""

    def __init__(self, figures: str, text: str) -> None:
        super().__init__(json.loads(figures))
        self.text = text

    def __str__(self) -> str:
        return self.text


def from_json(kind: type[T], values: Mapping[str, Any]) -> T:
    names = [declared.name for declared in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: values[name] for name in names})


def edge_from_json(values: Mapping[str, Any]) -> Edge:
    means = {name: from_json(Mean, mean) for name, mean in values.get("measures", {}).items()}
    return from_json(Edge, {**values, "measures": means})


def guarantee_from_json(values: Mapping[str, Any]) -> Guarantee:
    names = {declared.name for declared in fields(Guarantee)}
    options = {name: value for name, value in values.items() if name not in names}
    return from_json(Guarantee, {**values, "options": options})
