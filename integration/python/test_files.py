"""Files that other libraries write, and that they load."""

import networkx as nx
import pandas as pd
import pytest
import scipy.io
from conftest import BINARY, run

EDGES = {("007", "7"): 30, ("7", "Zürich <&>"): 40, ('"q", r', "7"): 50, ("NA", "NA"): 60}


def by_pair(rows):
    return {tuple(sorted([source, target])): round(weight) for source, target, weight in rows}


def release(source, output, *flags):
    run(BINARY, "release", source, "--epsilon", 10000, "-o", output, *flags)
    return output


def load_csv(path):
    frame = pd.read_csv(path, dtype={"source": str, "target": str}, keep_default_na=False)
    return by_pair(frame[["source", "target", "weight"]].itertuples(index=False))


@pytest.fixture
def frame():
    rows = [(*pair, float(weight)) for pair, weight in EDGES.items()]
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


def test_every_export_loads_as_it_is(frame, tmp_path):
    frame.to_parquet(source := tmp_path / "in.parquet")
    assert load_csv(release(source, tmp_path / "out.csv")) == EDGES
    graph = nx.read_graphml(release(source, tmp_path / "out.graphml"))
    assert by_pair(graph.edges(data="weight")) == EDGES and graph.graph["epsilon"] == 10000
    edges = pd.read_json(release(source, tmp_path / "out.jsonl"), lines=True).edges[0]
    assert by_pair((edge["source"], edge["target"], edge["weight"]) for edge in edges) == EDGES
    matrix = scipy.io.mmread(release(source, tmp_path / "out.mtx")).toarray().round()
    assert matrix.shape == (5, 5) and matrix.trace() == 60 and list(matrix[2]) == [50, 30, 0, 0, 40]


def test_what_pandas_writes_is_read(frame, tmp_path):
    frame.to_csv(tmp_path / "indexed.csv.gz")
    frame.to_csv(tmp_path / "excel.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    frame.to_csv(tmp_path / "unicode.txt", sep="\t", index=False, encoding="utf-16")
    frame.to_json(tmp_path / "rows.jsonl", orient="records", lines=True)
    for source in list(tmp_path.iterdir()):
        assert load_csv(release(source, tmp_path / "out.csv")) == EDGES, source.name


def test_what_networkx_and_scipy_write_is_read(tmp_path):
    graph = nx.Graph([(1, 2, {"weight": 30}), (2, 3, {"weight": 40.0, "kind": "a b"})])
    nx.write_edgelist(graph, tmp_path / "attributes")
    nx.write_weighted_edgelist(graph, tmp_path / "weighted")
    scipy.io.mmwrite(tmp_path / "matrix.mtx", nx.to_scipy_sparse_array(graph), symmetry="symmetric")
    columns = ["--columns", "source=1,target=2,weight=3"]
    for name, flags in [("attributes", []), ("weighted", columns), ("matrix.mtx", [])]:
        output = release(tmp_path / name, tmp_path / "out.csv", *flags)
        assert load_csv(output) == {("1", "2"): 30, ("2", "3"): 40}, name
