"""The explorer, in Chromium."""

import re

import pytest
from conftest import BINARY, FLIGHTS, MARKUP, Server, run, settle
from playwright.sync_api import expect

NUMBER = r"-?\d[\d,]*(?:\.\d+)?"


def settle_with_history(page, panel):
    """A panel's history comes after its numbers, and every panel is then drawn again."""
    expect(page.locator(f"{panel} .chart .band")).to_be_attached()
    settle(page)


def find(page, text, label):
    page.fill("#search", text)
    page.locator("#matches").get_by_role("button", name=label, exact=True).click()
    expect(page.locator("#vertex h2")).to_have_text(label)
    settle_with_history(page, "#vertex")


def add_to_cut(page, label):
    page.get_by_role("button", name="Add to the cut").click()
    expect(page.locator("#cut .chip").last).to_contain_text(label)
    settle_with_history(page, "#cut")


def numbers_in(text):
    return sorted(re.findall(NUMBER, text))


def numbers_printed(server, *flags):
    """Those of the table, below its heading."""
    table = server.query(*flags).split("\n\n")[0]
    return numbers_in(table.split("\n", 1)[1])


def test_sliding_searching_and_cutting_show_the_numbers_of_query(page, flights):
    page.goto(flights.url)
    expect(page.locator("#moment")).to_have_text("Round 366, up to 2014-01-02")
    expect(page.locator("#guarantee")).to_contain_text("any one event of weight up to 1")

    edges_drawn = []
    for number in [10, 100, 200]:
        page.fill("#slider", str(number))
        expect(page).to_have_url(f"{flights.url}/?round={number}")
        settle(page)
        edges_drawn.append(page.locator("#drawing line").count())
        shown = page.locator("#leaders td:last-child").all_inner_texts()
        printed = flights.query("--round", number, "--strongest", 8, "--top", 8).split("\n\n")[0]
        cells = [line.rsplit(None, 2)[1:] for line in printed.splitlines()[1:]]
        assert [cell.split() for cell in shown] == cells
    assert edges_drawn[0] < edges_drawn[1] < edges_drawn[2]

    for text, label in [("or", "ORD"), ("bso", "BOS")]:
        find(page, text, label)
        add_to_cut(page, label)
    expect(page.locator("#cut .chip")).to_have_count(2)

    cut = " ".join(page.locator("#cut .figure, #cut table").all_inner_texts())
    assert numbers_in(cut) == numbers_printed(flights, "--round", 200, "--cut", "ORD,BOS")
    vertex = " ".join(page.locator("#vertex .figure, #vertex tbody").all_inner_texts())
    questions = ["--round", 200, "--strength", "BOS", "--neighbours", "BOS"]
    assert numbers_in(vertex) == numbers_printed(flights, *questions)

    # The address alone brings the same view back.
    page.reload()
    expect(page.locator("#cut .chip")).to_have_count(2)
    settle_with_history(page, "#vertex")
    settle_with_history(page, "#cut")
    assert " ".join(page.locator("#cut .figure, #cut table").all_inner_texts()) == cut

    with page.expect_download() as download:
        page.click("#download")
    assert download.value.suggested_filename == "round-200.csv"


def test_markup_in_a_label_or_a_group_stays_text(page, flights):
    page.goto(flights.url)
    find(page, "<img", MARKUP)
    add_to_cut(page, MARKUP)
    for part in ["#cut .chip", "#legend", "#flows", "#drawing"]:
        expect(page.locator(part)).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0 and page.title() == "hushgraph · hushgraph"

    page.goto(f"{flights.url}/?vertex=<img src=y>")
    expect(page.locator("#vertex")).to_contain_text("<img src=y> is not in this round")
    assert page.locator("img").count() == 0


def test_it_works_by_keyboard_on_a_phone(page, flights):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(flights.url)
    settle(page)

    def tab_to(name):
        describe = "document.activeElement.ariaLabel ?? document.activeElement.textContent"
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.evaluate(describe) == name:
                return
        pytest.fail(f"the Tab key never reached {name}")

    tab_to("Find a vertex")
    page.keyboard.type("lax\n")
    settle_with_history(page, "#vertex")
    tab_to("Round")
    page.keyboard.press("ArrowLeft")
    expect(page).to_have_url(f"{flights.url}/?round=365&vertex=LAX")
    settle(page)
    tab_to("Add to the cut")
    page.keyboard.press("Enter")
    expect(page.locator("#cut .chip")).to_have_text("LAX ×")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize(
    ("edges", "part", "words"),
    [(0, "#nothing", "Nothing to draw"), (4000, "#drawn", "The heaviest 3,000 of 4,000")],
)
def test_an_empty_and_a_large_graph_say_what_is_drawn(page, tmp_path, edges, part, words):
    rows = "".join(f"a{edge % 50},b{edge // 50},{1000 + edge}\n" for edge in range(edges))
    saved = tmp_path / "graph.jsonl"
    run(BINARY, "release", "-", "--epsilon", 1, "-o", saved, input=f"source,target,weight\n{rows}")
    with Server(saved) as server:
        page.goto(server.url)
        expect(page.locator(part)).to_contain_text(words)
        assert page.locator("#drawing line").count() == min(edges, 3000)


def test_a_monthly_table_is_named_by_its_month(page, tmp_path):
    settings = ["--epsilon", 1, "--every", "1mo", "--timezone", "America/New_York", "--per-round"]
    run(BINARY, "replay", FLIGHTS, *settings, "--emit", "all", "-o", tmp_path / "months.jsonl")
    with Server(tmp_path / "months.jsonl") as server:
        page.goto(server.url)
        expect(page.locator("#moment")).to_have_text("Round 12: December 2013")
        page.get_by_role("slider").fill("3")
        expect(page.locator("#moment")).to_have_text("Round 3: March 2013")
        find(page, "jfk", "JFK")
        expect(page.locator("#vertex .chart")).to_contain_text("2013-02-01")


def test_the_selector_picks_a_category_and_edges_show_their_means(page, modes):
    page.goto(modes.url)
    selector = page.get_by_label("mode")
    expect(selector.locator("option")).to_have_text(["(all)", MARKUP, "bus"])
    heaviest = page.locator("#leaders table").last
    expect(heaviest).to_contain_text("Mean minutes")
    expect(heaviest.locator("tbody tr").first).to_have_text(re.compile(r"a – b400 .*20(\.0)? ±"))

    selector.select_option(label="bus")
    expect(heaviest.locator("tbody tr")).to_have_text([re.compile(r"a – b300 .*10(\.0+)? ±")])
    expect(page.locator("#download")).to_have_attribute("href", re.compile("category=%5B%22bus"))
    page.reload()
    expect(page.locator("#drawn")).to_contain_text("1 published edge.")
    page.go_back()
    expect(page.locator("#drawn")).to_contain_text("2 published edges.")
    assert "rare" not in page.content()
