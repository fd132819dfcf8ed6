"""Differentially private weighted graphs, from tables of edge events.

`release` makes one private graph, and `replay` one for each round. `plan` explains some settings,
and `evaluate` measures them. `read` opens saved releases, and an `Assembler` reads a topic's.

    releases = hushgraph.replay(pandas.read_csv("flights.csv"), epsilon=1, every="1d")
    releases[-1].to_networkx()["JFK"]["LAX"]["weight"]
"""

import pkgutil

from ._answers import Cut, Edge, Figures, Guarantee, Mean, Strength
from ._commands import evaluate, plan, read, release, replay
from ._errors import DataError, Error, HushgraphWarning, NoSuchRound, SettingError
from ._native import VERSION as __version__
from ._releases import Assembler, Release, Releases

# Classes that protoc makes of the project's messages are in hushgraph.v1, in a folder of their own.
__path__ = pkgutil.extend_path(__path__, __name__)

__all__ = [
    "Assembler",
    "Cut",
    "DataError",
    "Edge",
    "Error",
    "Figures",
    "Guarantee",
    "HushgraphWarning",
    "Mean",
    "NoSuchRound",
    "Release",
    "Releases",
    "SettingError",
    "Strength",
    "__version__",
    "evaluate",
    "plan",
    "read",
    "release",
    "replay",
]
