"""The commands. Each takes the flags of the binary's command of that name, as keywords."""

import os
from typing import Any
from zoneinfo import ZoneInfo

from . import _keywords, _native
from ._answers import Figures
from ._releases import Release, Releases
from ._tables import Frame


def release(events: Any, /, *, epsilon: float | None = None, **settings: Any) -> Release:
    """Makes one private graph. Each call spends the budget again, under a new key.

    `events` is a pandas, Polars or Arrow table, or one or more paths. `epsilon` is required, unless
    the file that `config` names has it. Any other keyword is a flag of `hushgraph release`, with
    underscores for its dashes:

        release(trips, epsilon=1, columns={"source": "from", "target": "to"}, directed=True)

    `groups`, `known_edges`, `vertices` and `positions` take a path or the list itself, and `zones`
    a path, GeoJSON as a dictionary or a GeoDataFrame. All of them must be public.
    Raises `SettingError` or `DataError`.
    """
    with _keywords.settings({"epsilon": epsilon, **settings}) as keywords:
        return Release(_native.release(_source(events, keywords), keywords))


def replay(events: Any, /, *, epsilon: float | None = None, **settings: Any) -> Releases:
    """Makes the release of every round, as the daemon would, under one budget for them all.

    It takes what `release` does, and the flags of `hushgraph replay`, such as `every="1d"` and
    `window="7d"`. All rounds are held in memory, unless `emit="last"`. Each call spends the budget
    again.
    """
    with _keywords.settings({"epsilon": epsilon, **settings}) as keywords:
        return Releases(_native.replay(_source(events, keywords), keywords))


def evaluate(events: Any, /, **settings: Any) -> Figures:
    """Measures mechanisms against the true graph. The result is NOT private.

    It takes the flags of `hushgraph evaluate`, with lists for those that take several values, such
    as `epsilon=[0.5, 1]`.
    """
    with _keywords.settings(settings) as keywords:
        figures = _native.evaluate(_source(events, keywords), keywords)
    return Figures(figures["json"], figures["text"])


def plan(**settings: Any) -> Figures:
    """Explains what some settings protect, what will appear and how far off it will be.

    It takes the flags of `hushgraph plan`, and reads no data. Print the result for the words.
    """
    with _keywords.settings(settings) as keywords:
        figures = _native.plan(keywords)
    return Figures(figures["json"], figures["text"])


def read(
    path: str | os.PathLike[str],
    /,
    *,
    directed: bool | None = None,
    timezone: str | ZoneInfo | None = None,
    positions: Any = None,
    vertex_column: str | None = None,
    zones: Any = None,
    zone_property: str | None = None,
) -> Releases:
    """Opens saved releases, in any format that hushgraph writes. It costs no privacy.

    `directed` is for a CSV file that does not say. `timezone` is for dates in questions. The rest
    give places, as for `release`, so that it can be saved as GeoJSON.
    """
    zone = None if timezone is None else str(timezone)
    places = {
        "positions": positions,
        "vertex_column": vertex_column,
        "zones": zones,
        "zone_property": zone_property,
    }
    with _keywords.settings(places) as keywords:
        return Releases(_native.read(os.fspath(path), directed, zone, keywords))


def _source(events: Any, keywords: _keywords.Pairs) -> Frame | list[str]:
    if _keywords.is_path(events):
        return [os.fspath(events)]
    if isinstance(events, list | tuple) and events and all(map(_keywords.is_path, events)):
        return [os.fspath(path) for path in events]
    return Frame(events, _keywords.column_names(keywords))
