"""The HTML report, opened from its file in a real browser."""

import json
import os
import shutil

import pytest

from risk_eval.cli import main
from risk_eval.replay import report
from risk_planner import CHANNELS

MARKUP = "<img src=x onerror=alert(1)><!--"
QUIET_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1300,1000"
)
INK = """
const canvas = arguments[0];
const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
let count = 0;
for (let i = 0; i < data.length; i += 4) count += data[i + 3] > 100 && data[i + 2] > data[i] + 100;
return count;
"""
"""Counts a canvas's blue pixels: the ego, or a chart's main line."""
PAINT = """
const canvas = document.getElementById("view");
const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
copy.drawImage(canvas, 0, 0);
const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
const wanted = colour(arguments[0]).trim().match(/\\w\\w/g).map((hex) => parseInt(hex, 16));
let count = 0;
for (let i = 0; i < data.length; i += 4) count += wanted.every((v, k) => data[i + k] === v);
return count;
"""
"""Counts the view's pixels of one of the page's colours."""


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver", reason="needs selenium")
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if not (program and shutil.which("chromedriver")):
        pytest.skip("needs Chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in QUIET_FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def write_report(bag, *flags):
    page, output = bag.with_name("report.html"), bag.with_name("result.json")
    outputs = ["--html", str(page), "--json", str(output)]
    main(["replay", str(bag), "--set", "rollout_budget=128", *outputs, *flags])
    return page.as_uri(), json.loads(output.read_text())


@pytest.fixture(scope="module")
def written(tmp_path_factory, record_drive):
    bag = record_drive(tmp_path_factory.mktemp("report") / "bag", range(50))
    return write_report(bag, "--set", "headway=1.5")  # So that closing in is a risky moment.


@pytest.fixture
def select(browser):
    yield lambda selector: browser.find_elements("css selector", selector)
    assert browser.get_log("browser") == []


def test_the_page_shows_the_result_and_loads_nothing(browser, select, written):
    address, result = written
    browser.get(address)
    assert "open loop" in select("#note")[0].text
    tiles = select("#tiles")[0].text
    assert "Decisions\n50" in tiles
    assert f"{result['least_time_to_collision']['seconds']:.1f} s" in tiles
    assert f"{result['agreement']['lane']['share']:.0%}" in tiles
    charts = {chart.get_attribute("aria-label"): chart for chart in select("#charts canvas")}
    for name in ("Risk: collision", "Risk: headway", "Time to collision [s]", "Latency [ms]"):
        assert browser.execute_script(INK, charts[name]) > 50
    assert {"Chance of a collision [%]", "Wasserstein radius [m]"} <= charts.keys()
    assert browser.execute_script(INK, select("#view")[0]) > 100
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_the_slider_moves_the_view_and_the_decision(browser, select, written):
    from selenium.webdriver import Keys

    address, result = written
    browser.get(address)
    picture = "return document.getElementById('view').toDataURL()"
    select("#slider")[0].send_keys(Keys.HOME)
    before = browser.execute_script(picture)
    select("#slider")[0].send_keys(Keys.ARROW_RIGHT * 25)
    assert select("#clock")[0].text == "2.5 s"
    assert select("#action")[0].text == result["ticks"][25]["action"]
    assert select("#status")[0].text == result["ticks"][25]["status"]
    assert browser.execute_script(picture) != before
    assert len(select("#risks tr")) == 2 + len(CHANNELS)
    assert browser.execute_script(
        "return arguments[0].scrollWidth <= arguments[0].clientWidth", select("#decision")[0]
    )


def test_playing_runs_to_the_end(browser, select, written):
    from selenium.webdriver import Keys
    from selenium.webdriver.support.wait import WebDriverWait

    browser.get(written[0])
    select("#slider")[0].send_keys(Keys.END, Keys.ARROW_LEFT * 3)
    select("#play")[0].click()
    WebDriverWait(browser, 60, 0.1).until(lambda _: select("#clock")[0].text == "4.9 s")
    assert select("#play")[0].text == "Play"


def test_the_playback_speed_sets_how_far_a_frame_goes(browser, select, written):
    """On a clock that the test winds."""
    browser.get(written[0])
    play = """
    let [now, next] = [0, null];
    performance.now = () => now;
    window.requestAnimationFrame = (callback) => ((next = callback), 1);
    showTime(0);
    byId("speed").value = arguments[0];
    byId("play").click();
    now = 810;
    next();
    byId("play").click();
    return byId("clock").textContent;
    """
    assert [browser.execute_script(play, it) for it in ("0.5", "4")] == ["0.4 s", "3.2 s"]


def test_it_opens_at_the_riskiest_moment_with_its_futures(browser, select, written):
    address, result = written
    browser.get(address)
    assert select("#clock")[0].text == f"{result['riskiest'][0]['time']:.1f} s" != "0.0 s"
    assert "Collision in" in select("#facts")[0].text
    assert browser.execute_script(PAINT, "pink") > 20
    select("#show-futures")[0].click()
    assert browser.execute_script(PAINT, "pink") == 0


def test_the_headline_says_what_the_plan_does_whatever_its_first_action(browser, select, written):
    address, result = written
    browser.get(address)
    tick = next(t for t in result["ticks"] if t["planner_lane"] == "left" and t["action"] == "IDLE")
    browser.execute_script("showTime(arguments[0])", tick["time"])
    assert select("#headline")[0].text.lower().startswith("moves left")
    assert "IDLE" not in select("#decision h2")[0].text


def test_an_object_stays_under_the_pointer_through_a_drag_and_the_wheel(browser, select, written):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

    browser.get(written[0])
    browser.execute_script("showTime(0)")
    (view,), told = select("#view"), f"#{2**63 + 1}: 10.0 m/s, heading 0°"
    right = round(view.size["width"] * (0.3 - 0.5 + 35 / 130))  # The slow car is 35 m ahead.

    def point(right, down):
        ActionChains(browser, 0).move_to_element_with_offset(view, right, down).perform()
        return select("#pointed")[0].text

    assert point(right, 0) == told
    ActionChains(browser, 0).click_and_hold().move_by_offset(-80, 40).release().perform()
    assert point(right, 0) != told
    assert point(right - 80, 40) == told
    wheel = ScrollOrigin.from_element(view, right - 80, 40)
    ActionChains(browser, 0).scroll_from_origin(wheel, 0, -500).pause(0.2).perform()
    assert browser.execute_script("return view.span") < 65
    assert point(right - 79, 40) == told
    select("#reset-view")[0].click()
    assert point(right, 0) == told


def test_a_risky_moment_is_explained_and_leads_to_its_scene(browser, select, written):
    address, result = written
    browser.get(address)
    moment = result["riskiest"][0]
    select("#charts .plot")[1].click()
    select("#riskiest button")[0].click()
    assert select("#clock")[0].text == f"{moment['time']:.1f} s"
    assert select("#explanation")[0].text == moment["explanation"]
    assert select("#riskiest td")[4].text == str(moment["object"]) == str(2**63 + 1)


def test_the_view_shows_the_trajectory_and_each_moments_light(
    browser, select, tmp_path, record_drive, lights
):
    from selenium.webdriver import Keys

    browser.get(write_report(record_drive(tmp_path / "bag", extra=lights))[0])
    select("#slider")[0].send_keys(Keys.HOME)
    assert browser.execute_script(PAINT, "green") > 200
    assert browser.execute_script(PAINT, "violet") > 100
    red = browser.execute_script(PAINT, "red")
    select("#slider")[0].send_keys(Keys.END)
    assert browser.execute_script(PAINT, "green") == 0
    assert browser.execute_script(PAINT, "red") > red + 50


def test_a_bags_text_stays_text(browser, select, tmp_path, record_drive):
    frame = f"</script>{MARKUP}"
    browser.get(write_report(record_drive(tmp_path / MARKUP, frame=frame, lost=5))[0])
    assert MARKUP in select("h1")[0].text
    assert frame in select("#reasons")[0].text
    assert select("img") == []


def test_ticks_without_a_scene_are_not_called_safe(browser, select, tmp_path, record_drive):
    browser.get(write_report(record_drive(tmp_path / "bag", range(40, 50), lost=44))[0])
    assert "No scene could be built at 6 of 10 ticks" in select("#warnings")[0].text
    assert "> 10 s\nin 4 of 10 ticks" in select("#tiles")[0].text
    assert "No risk was found" not in select("main")[0].text


def test_decisions_without_a_check_are_not_called_safe(browser, select, tmp_path, record_drive):
    bag = record_drive(tmp_path / "bag")
    browser.get(write_report(bag, "--set", "algorithm=rollout-policy")[0])
    assert "The risk is unknown" in select("main")[0].text


def test_a_long_replay_is_thinned_but_keeps_its_differences(
    browser, select, tmp_path, record_drive, monkeypatch
):
    monkeypatch.setattr(report, "MAX_FRAMES", 4)
    (other := tmp_path / "slow.yaml").write_text("speeds: [0, 1]\n")
    browser.get(write_report(record_drive(tmp_path / "bag", range(40)), "--compare", str(other))[0])
    assert "all 40 decisions" in select("#thinned")[0].text
    select("#differences button")[7].click()
    assert select("#clock")[0].text == "0.7 s"
    assert "target_speed" in select("#difference")[0].text
