"""Prometheus, a browser, and the files in deploy/."""

import json
import os
import re
import shutil
import sys
import urllib.parse
from pathlib import Path
from string import Template

import yaml
from confluent_kafka import Producer
from conftest import BINARY, ROOT, free_address, get, run, wait_for

DEPLOY = ROOT / "deploy"
TOOLS = Path(sys.executable).parent
HOSTILE = ["<script>document.title='run'</script>", '"><img src=x>', "</svg><h1>", "\u202e\x1b[2J"]


def publish(stream, *flags):
    producer = Producer({"bootstrap.servers": stream.brokers})
    for label in HOSTILE * 500:
        producer.produce(stream.input, json.dumps({"source": label, "target": "hub"}))
    producer.flush()
    operator, public = stream.daemon("--every", "200ms", "--grace", "0s", *flags)
    wait_for(lambda: 'edges{shard="0"} 4' in get(f"http://{public}/metrics"))
    return operator, public


def dashboard_queries(variables):
    panels = json.loads((DEPLOY / "grafana/dashboard.json").read_text())["panels"]
    queries = [Template(target["expr"]) for panel in panels for target in panel["targets"]]
    return [query.substitute(variables, __rate_interval="1m") for query in queries]


def test_prometheus_scrapes_and_answers_every_dashboard_query(stream, tmp_path):
    operator, public = publish(stream, "--config", DEPLOY / "hushgraph.toml")
    for listener in [operator, public]:
        run("promtool", "check", "metrics", input=get(f"http://{listener}/metrics"))
    exposed = set(re.findall(r"# TYPE (\w+)", get(f"http://{operator}/metrics")))
    documented = set(re.findall(r"`(\w+_\w+)`", (ROOT / "docs/monitoring.md").read_text()))
    alerted = set(re.findall(r"hushgraph_\w+", (DEPLOY / "prometheus/alerts.yml").read_text()))
    assert alerted <= exposed <= documented

    shutil.copytree(DEPLOY / "prometheus", config := tmp_path / "prometheus")
    shipped = (config / "prometheus.yml").read_text()
    (config / "own.yml").write_text(
        shipped.replace("hushgraph:9464", operator).replace("10s", "1s")
    )
    address = free_address()
    storage = f"--storage.tsdb.path={tmp_path / 'data'}"
    stream.start(
        "prometheus",
        f"--config.file={config / 'own.yml'}",
        storage,
        f"--web.listen-address={address}",
    )

    def has_data(expression):
        answer = get(f"http://{address}/api/v1/query?query={urllib.parse.quote(expression)}")
        return answer and json.loads(answer)["data"]["result"]

    for query in dashboard_queries({"job": "hushgraph", "namespace": ".*", "stream": stream.name}):
        wait_for(lambda query=query: has_data(query))


def in_browser(url, directory):
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    return run("chromium", *flags, f"--user-data-dir={directory / 'browser'}", "--dump-dom", url)


def test_hostile_labels_stay_text_in_a_browser(stream, tmp_path):
    events = tmp_path / "events.jsonl"
    rows = [{"source": label, "target": "hub", "weight": 900, "time": 0} for label in HOSTILE]
    events.write_text("\n".join(map(json.dumps, rows)))
    run(BINARY, "evaluate", events, "--epsilon", 1, "--report", report := tmp_path / "report.html")
    pages = [f"http://{listener}/" for listener in publish(stream, "--epsilon", 1)]
    for url in [*pages, report.as_uri()]:
        page = in_browser(url, tmp_path)
        assert "&lt;script&gt;" in page and page.count('class="vertex"') == 5
        assert not re.search("<script|<img|\u202e|\x1b", page) and page.count("<h1") == 1


def test_the_deployment_files_pass_their_checkers(tmp_path):
    run("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    run("promtool", "test", "rules", DEPLOY / "prometheus/alerts.test.yml")
    run(TOOLS / "hadolint", DEPLOY / "Dockerfile")
    run(TOOLS / "kubernetes-validate", "--strict", DEPLOY / "kubernetes/hushgraph.yaml")
    unit = (DEPLOY / "systemd/hushgraph.service").read_text()
    (own := tmp_path / "hushgraph.service").write_text(
        unit.replace("/usr/local/bin/hushgraph", str(BINARY))
    )
    run("systemd-analyze", "verify", "--recursive-errors=no", own)


def test_every_shipped_configuration_runs(stream, tmp_path):
    manifests = yaml.safe_load_all((DEPLOY / "kubernetes/hushgraph.yaml").read_text())
    (config := tmp_path / "kubernetes.toml").write_text(next(manifests)["data"]["hushgraph.toml"])
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    stream.daemon("--config", config, env=os.environ | services["hushgraph"]["environment"])
    mounts = [
        volume.split(":")[0]
        for service in services.values()
        for volume in service.get("volumes", [])
    ]
    assert all((DEPLOY / mount).exists() for mount in mounts if mount.startswith("."))

    # Every commented line of the example is a real setting, too.
    example = re.sub(r'(?m)^# ("?[a-z_.]+"? = )', r"\1", (DEPLOY / "hushgraph.toml").read_text())
    (tmp_path / "public-edges.csv").write_text("a,b\n")
    (tmp_path / "departments.csv").write_text("station_id,district,city\na,x,y\n")
    triangle = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [0, 1], [0, 0]]]}
    zone = {"type": "Feature", "properties": {"code": "a"}, "geometry": triangle}
    (tmp_path / "districts.geojson").write_text(json.dumps(zone))
    # A stream has cells or zones, and not both.
    for left_out in ["cells", "zones|zone_property"]:
        config = tmp_path / "all.toml"
        config.write_text(re.sub(rf"(?m)^({left_out}) = .*", "", example))
        plan = json.loads(run(BINARY, "plan", "--json", "--config", config))
        assert plan["unit"] == "contributor_period"
        assert plan["window"] == 7 * 24 * 60


def test_the_dashboard_shows_no_other_stream_of_the_same_job(tmp_path):
    """Scraping by pod annotations puts every stream, and every other program, in one job."""
    variables = {"job": "kubernetes-pods", "namespace": "prod", "stream": "calls"}
    chosen = 'job="kubernetes-pods", instance="a", namespace="prod"'
    other_stream = 'job="kubernetes-pods", instance="b", namespace="prod"'
    other_namespace = 'job="kubernetes-pods", instance="c", namespace="staging"'
    series = [
        f'hushgraph_info{{{chosen}, stream="calls"}}',
        f'hushgraph_info{{{other_stream}, stream="trips"}}',
        f'hushgraph_info{{{other_namespace}, stream="calls"}}',
    ]
    queries = dashboard_queries(variables)
    metrics = set(re.findall(r"(\w+)\{", " ".join(queries))) - {"hushgraph_info"}
    for metric in sorted(metrics):
        series += [f"{metric}{{{other_stream}}}", f"{metric}{{{other_namespace}}}"]

    test = {
        "interval": "10s",
        "input_series": [{"series": name, "values": "1+1x30"} for name in series],
        "promql_expr_test": [
            {"expr": query, "eval_time": "5m", "exp_samples": []} for query in queries
        ],
    }
    test_file = tmp_path / "dashboard.test.yml"
    test_file.write_text(yaml.safe_dump({"tests": [test]}))
    run("promtool", "test", "rules", test_file)
