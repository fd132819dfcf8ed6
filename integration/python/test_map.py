"""The explorer's map, in Chromium."""

import http.server
import re
import threading

import pytest
from conftest import BINARY, MARKUP, Server, run, settle
from playwright.sync_api import expect

# A tenth of a degree of longitude, at the latitude of the zones.
ZONE_METRES = 5557


def area(page, name):
    return page.locator(
        "#areas path", has=page.locator("title", has_text=re.compile(f"^{re.escape(name)}(:|$)"))
    )


def middle_of(box):
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def metres_across(page, shape):
    number, unit = page.locator("#scale text").text_content().split()
    metres = float(number) * {"m": 1, "km": 1000}[unit]
    bar = page.locator("#scale path").evaluate("bar => bar.getBBox().width")
    return metres * shape.bounding_box()["width"] / bar


def test_zones_are_shaded_by_strength_and_flows_point_their_way(page, districts):
    page.goto(districts.url)
    settle(page)
    a, b, c, d = (float(area(page, name).get_attribute("fill-opacity")) for name in "abcd")
    assert a >= c > b > d
    expect(page.locator("#map-legend")).to_contain_text(re.compile(r"up to 1,350.*Flow900"))
    expect(page.locator("#drawn")).to_contain_text("no place for 1 label, such as “outside”")

    # The heaviest is drawn last, and its head is at its target.
    expect(page.locator(".flow .head")).to_have_count(3)
    head = middle_of(page.locator(".flow .head").last.bounding_box())
    assert head == pytest.approx(middle_of(area(page, "c").bounding_box()), abs=15)
    widths = page.locator(".flow [stroke-width]").evaluate_all(
        "lines => lines.map(line => +line.getAttribute('stroke-width'))"
    )
    assert widths == sorted(set(widths))

    area(page, "c").click(position={"x": 10, "y": 10})
    expect(page.locator("#vertex h2")).to_have_text("c")
    expect(page.locator(".flow.far")).to_have_count(1)
    area(page, "b").click(position={"x": 10, "y": 10}, modifiers=["Shift"])
    expect(page.locator("#cut .figure")).to_contain_text("100")


def test_the_scale_stays_true_as_the_map_zooms_about_the_pointer(page, districts):
    page.goto(districts.url)
    settle(page)
    zone = area(page, "d")
    before = zone.bounding_box()
    assert metres_across(page, zone) == pytest.approx(ZONE_METRES, rel=0.03)

    page.mouse.move(*middle_of(before))
    page.keyboard.down("Control")
    for _ in range(3):
        page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    expect(page.locator("#scale text")).to_have_text("1 km")
    after = zone.bounding_box()
    assert after["width"] > 1.3 * before["width"]
    assert middle_of(after) == pytest.approx(middle_of(before), abs=3)
    assert metres_across(page, zone) == pytest.approx(ZONE_METRES, rel=0.03)

    page.get_by_role("button", name="Fit").click()
    assert zone.bounding_box() == pytest.approx(before)


def test_the_switch_shows_a_level_on_the_map_and_in_the_heat_map(page, districts):
    page.goto(districts.url)
    expect(page.locator("#flows h2")).to_have_text("Flows between groups, by district")
    page.get_by_label("Level").select_option("city")
    expect(page.locator("#areas path")).to_have_count(2)
    settle(page)
    assert metres_across(page, area(page, "Berlin")) == pytest.approx(2 * ZONE_METRES, rel=0.03)
    row = page.locator("#flows tbody tr", has_text="Berlin").locator("td")
    expect(row).to_have_text(["Berlin", "900", "100", "50"])
    shades = row.evaluate_all("cells => cells.map(cell => getComputedStyle(cell).backgroundColor)")
    assert len(set(shades)) == 4
    expect(area(page, MARKUP)).to_be_attached()
    assert page.locator("img").count() == 0

    page.select_option("#format", "geojson")
    expect(page.locator("#download")).to_have_attribute("href", re.compile("geojson.*level=city"))
    page.get_by_label("As a network").check()
    expect(page.locator("#drawing circle")).to_have_count(3)
    page.reload()
    expect(page.locator("#drawing circle")).to_have_count(3)
    page.go_back()
    page.go_back()
    expect(page.locator("#areas path")).to_have_count(4)


def test_cells_need_no_file_and_two_fingers_zoom_on_a_dark_phone(browser, tmp_path):
    trips = "start_lat,start_lng,end_lat,end_lng,weight\n-17,179.9,-17,-179.9,500\n"
    saved = tmp_path / "cells.jsonl"
    run(BINARY, "release", "-", "--epsilon", 100, "--cells", 6, "-o", saved, input=trips)
    page = browser.new_page(
        viewport={"width": 360, "height": 740}, has_touch=True, is_mobile=True, color_scheme="dark"
    )
    with Server(saved) as server:
        page.goto(server.url)
        expect(page.locator("#areas path")).to_have_count(2)
        settle(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        # They are neighbours across the 180th meridian, and not a world apart.
        cell = page.locator("#areas path").first
        before = cell.bounding_box()["width"]
        assert before > 30

        x, y = middle_of(page.locator("#drawing").bounding_box())
        touches = page.context.new_cdp_session(page)
        for kind, reach in [("touchStart", 30), ("touchMove", 50), ("touchMove", 90)]:
            fingers = [{"x": x - reach, "y": y}, {"x": x + reach, "y": y}]
            touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        touches.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        expect(page.locator("#drawing")).to_have_class("zoomed")
        assert cell.bounding_box()["width"] > 2 * before
    page.close()


def test_points_lie_on_the_tiles_that_the_operator_names(browser, tmp_path):
    asked = []

    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(204)
            self.end_headers()

    tiles = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles)
    threading.Thread(target=tiles.serve_forever, daemon=True).start()
    address = f"http://127.0.0.1:{tiles.server_port}/{{z}}/{{x}}/{{y}}.png"
    (positions := tmp_path / "positions.csv").write_text(
        "id,lat,long\na,37.78,-122.4\nb,37.33,-121.9\n"
    )
    saved = tmp_path / "trips.jsonl"
    run(
        BINARY,
        "release",
        "-",
        "--epsilon",
        100,
        "-o",
        saved,
        input="source,target,weight\na,b,90\n",
    )

    page = browser.new_page()
    with Server(
        saved, "--positions", positions, "--tiles", address, "--tiles-credit", MARKUP
    ) as server:
        with page.expect_response(re.compile(r"\.png$")):
            page.goto(server.url)
        settle(page)
        expect(page.locator("#drawn")).to_contain_text(f"Tiles: {MARKUP}")
        # San Francisco is in this tile of zoom 10, by the usual formula.
        tile = page.locator('#tiles image[href$="/10/163/395.png"]').bounding_box()
        x, y = middle_of(page.locator("#drawing circle", has_text="a:").bounding_box())
        assert 0 < x - tile["x"] < tile["width"] and 0 < y - tile["y"] < tile["height"]
    page.close()
    tiles.shutdown()
    assert asked and all(re.fullmatch(r"/10/\d+/\d+\.png", path) for path in asked)
