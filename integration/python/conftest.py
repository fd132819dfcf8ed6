"""Tests of the built binary with other people's tools. They need a broker, at TEST_BROKER."""

import csv
import importlib
import json
import os
import re
import shutil
import socket
import ssl
import subprocess
import sys
import time
import urllib.request
import uuid
from pathlib import Path

import pytest
from confluent_kafka.admin import AdminClient, NewTopic
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "debug/hushgraph"
FLIGHTS = ROOT / "samples/nyc-flights-2013.csv.gz"
MARKUP = "<img src=x onerror=document.title=1>"


OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
expect.set_options(timeout=30_000)


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wait_for(probe, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.2)
    return found


def get(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
            return response.read().decode()
    except OSError:
        return ""


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"127.0.0.1:{server.getsockname()[1]}"


def self_signed(folder):
    """A server's TLS context for loopback, and the file of its certificate."""
    key = folder / "key"
    certificate = folder / "certificate"
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject]
    run(*request, "-keyout", key, "-out", certificate)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context, certificate


class Stream:
    """A new stream's topics, and the processes that a test starts."""

    def __init__(self, directory):
        self.brokers = os.environ["TEST_BROKER"]
        self.directory = directory
        self.name = f"py-{uuid.uuid4().hex[:8]}"
        self.input = f"{self.name}-input"
        self.output = f"{self.name}-releases"
        self.flags = ["--brokers", self.brokers, "--stream", self.name]
        self.processes = []
        admin = AdminClient({"bootstrap.servers": self.brokers})
        admin.create_topics([NewTopic(self.input, 1, 1)])[self.input].result()

    def start(self, *command, **options):
        """Returns the file that takes its output."""
        log = self.directory / f"process-{len(self.processes)}.log"
        with log.open("w") as out:
            process = subprocess.Popen(list(map(str, command)), stdout=out, stderr=out, **options)
        self.processes.append(process)
        return log

    def daemon(self, *flags, **options):
        """Returns the addresses of the operator's listener and the public one."""
        listeners = ["--listen", "127.0.0.1:0", "--public-listen", "127.0.0.1:0"]
        command = [BINARY, "run", *self.flags, "--input-topic", self.input, *listeners, *flags]
        log = self.start(*command, **options)
        wait_for(lambda: "running" in log.read_text() or self.processes[-1].poll() is not None)
        assert "running" in log.read_text(), log.read_text()
        return re.findall(r"http://([\d.:]+)/", log.read_text())


@pytest.fixture
def stream(tmp_path):
    stream = Stream(tmp_path)
    yield stream
    for process in stream.processes:
        process.kill()
        process.wait()


class Server:
    """`hushgraph serve` on a saved file."""

    def __init__(self, file, *flags):
        self.file = file
        command = [BINARY, "serve", file, "--listen", "127.0.0.1:0", *flags]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        announcement = next(line for line in self.process.stderr if "is serving" in line)
        self.url = re.search(r"http://[\d.:]+", announcement)[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def query(self, *flags):
        return run(BINARY, "query", self.file, *flags)


@pytest.fixture(scope="session")
def flights(tmp_path_factory):
    """A server of the sample's daily rounds, with an airport that has a hostile name."""
    folder = tmp_path_factory.mktemp("flights")
    (extra := folder / "extra.jsonl").write_text(
        json.dumps({"source": MARKUP, "target": "JFK", "weight": 9000, "time": "2013-01-05"})
    )
    (groups := folder / "groups.csv").write_text(
        f"vertex,group\nJFK,{MARKUP}\nLGA,{MARKUP}\nEWR,{MARKUP}\nLAX,West\nSFO,West\n"
    )
    settings = ["--epsilon", 1, "--every", "1d", "--groups", groups, "--emit", "all"]
    run(BINARY, "replay", FLIGHTS, extra, *settings, "-o", folder / "flights.jsonl")
    with Server(folder / "flights.jsonl") as server:
        yield server


@pytest.fixture(scope="session")
def modes(tmp_path_factory):
    """A server of trips by mode. One mode has a single event, and must never show."""
    folder = tmp_path_factory.mktemp("modes")
    rows = [["a", "b", 300, "bus", 10], ["a", "b", 100, MARKUP, 50], ["b", "c", 70, MARKUP, 5]]
    with open(folder / "trips.csv", "w", newline="") as file:
        header = ["source", "target", "weight", "mode", "minutes"]
        csv.writer(file).writerows([header, *rows, ["a", "b", 1, "rare", 5]])
    settings = ["--epsilon", 10000, "--by", "mode", "--measure", "minutes=0..60"]
    run(BINARY, "release", folder / "trips.csv", *settings, "-o", folder / "modes.jsonl")
    with Server(folder / "modes.jsonl") as server:
        yield server


@pytest.fixture(scope="session")
def districts(tmp_path_factory):
    """A server of four zones in a row from west to east, each a tenth of a degree across."""
    folder = tmp_path_factory.mktemp("districts")
    features = []
    for number, city in enumerate(["Berlin", "Berlin", MARKUP, MARKUP]):
        west, east = 13 + number / 10, 13.1 + number / 10
        ring = [[west, 60], [east, 60], [east, 60.1], [west, 60.1], [west, 60]]
        properties = {"name": "abcd"[number], "district": f"d{number // 3}", "city": city}
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    zones = folder / "zones.geojson"
    zones.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    trips = "source,target,weight\na,c,900\nc,a,300\nb,a,100\na,nowhere,50\n"
    settings = ["--epsilon", 10000, "--directed", "--zones", zones, "--levels", "district,city"]
    run(BINARY, "release", "-", *settings, "-o", folder / "trips.jsonl", input=trips)
    with Server(folder / "trips.jsonl", "--zones", zones) as server:
        yield server


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """The directory of the classes compiled from proto/."""
    directory = tmp_path_factory.mktemp("classes")
    protos = ROOT / "proto"
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{protos}", f"--python_out={directory}"]
    run(*protoc, *protos.glob("hushgraph/v1/*.proto"))
    sys.path.insert(0, str(directory))
    return directory


@pytest.fixture
def edge_update(compiled):
    return importlib.import_module("hushgraph.v1.edge_update_pb2").EdgeUpdate


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)


@pytest.fixture
def page(browser):
    """A page that must throw nothing, and ask nothing of any host but its own."""
    page = browser.new_page()
    troubles = []
    hosts = set()
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("request", lambda request: hosts.update(re.findall(r"^\w+://[^/]+", request.url)))
    yield page
    page.close()
    assert troubles == [] and len(hosts) == 1


def settle(page):
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")
