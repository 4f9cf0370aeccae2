"""The page in a real browser."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from made_up_runs import in_a_tube, robots

from stl_agc_analysis.report.digest import digest_of
from stl_agc_analysis.report.page import page
from stl_agc_analysis.report.plan_page import plan_page
from stl_agc_core.checking.assessment import Assessment, Finding
from stl_agc_core.contracts.events import Event
from stl_agc_core.judging.judge import judge
from stl_agc_core.judging.outcome import Breach
from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.loader import scenario_from_dict


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    programs = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    binary, driver = next(filter(None, programs), None), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for flag in (
        *("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"),
        *("disable-background-networking", "disable-component-update", "window-size=1200,900"),
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
        *(["no-sandbox"] if os.geteuid() == 0 else []),
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options=options, service=webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Page:
    def __init__(self, browser, path):
        self.browser, self.path = browser, path

    def open(self, recording, outcome=None):
        self.show(page(digest_of(recording, outcome or judge(recording))))

    def show(self, text):
        self.path.write_text(text, encoding="utf-8")
        self.browser.get(self.path.as_uri())

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def text(self, selector):
        return self.all(selector)[0].text

    def sections(self):
        return [section.get_attribute("id") for section in self.all("section:not([hidden])")]

    def box(self, selector):
        script = "return document.querySelector(arguments[0]).getBBox()"
        return self.browser.execute_script(script, selector)


@pytest.fixture
def report(browser, tmp_path):
    yield Page(browser, tmp_path / "report.html")
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_a_failing_run_is_told_and_drawn(report):
    safety = {
        "separation": 0.5,
        "obstacles": [{"center": [2, 1], "radius": 0.3}],
        "arena": {"x": [-1, 3], "y": [-1, 5]},
    }
    recording = robots(samples=50_001, glitches={"r1": 45_000}, safety=safety)
    report.open(replace(recording, events=(Event(9.0, "r1", "repair", "a new funnel"),)))
    assert report.text("h1") == "violated"
    assert "r1 left its funnel at 9 s" in report.text("header")
    assert "robustness -2.8 at 9 s, on norm(p - [1.0, 1.0]) <= 0.2" in report.text("header")
    assert "Least separation between two robots' centres: 0 m" in report.text("#judged")
    drawn = {
        "#paths .goal": 3,
        "#paths .body": 3,
        "#paths .obstacle": 1,
        "#paths .arena": 1,
        "#funnels .funnel": 3,
        "#funnels .breach": 1,
        "#inputs .thin": 9,
        "#inputs .limit": 6,
        "#timeline svg .breach": 1,
        "#timeline .first": 1,
        "#timeline .event": 1,
    }
    assert {selector: len(report.all(selector)) for selector in drawn} == drawn
    rho, funnel = (report.box(f"#funnels figure:nth-child(2) .{k}") for k in ("line", "funnel"))
    assert rho["y"] + rho["height"] > funnel["y"] + funnel["height"] + 20
    report.all("#agents button[aria-expanded]")[1].click()
    assert "G[8,10]" in report.text(".details") and ": -2.8" in report.text(".details")


@pytest.mark.parametrize("origin", [0.0, 5e6])
def test_the_slider_moves_a_robot_from_its_start_to_its_goal(report, origin):
    report.open(robots(1, origin=origin))
    goal, at_end = report.box("#paths .goal"), report.box("#paths .body")
    assert at_end == pytest.approx(goal, abs=1)
    report.all("#time")[0].send_keys("\ue011")  # Home
    assert report.text("#now") == "0.00 s"
    metre = goal["width"] / 0.4
    assert at_end["x"] - report.box("#paths .body")["x"] == pytest.approx(metre, rel=0.01)


def test_the_map_zooms_and_moves_and_the_clock_plays(report):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.support.wait import WebDriverWait

    report.open(robots(1))
    wait, before = WebDriverWait(report.browser, 60, 0.05), report.box("#paths .goal")
    report.all("#zoom-in")[0].click()
    zoomed = report.box("#paths .goal")
    assert zoomed["width"] == pytest.approx(1.6 * before["width"], rel=0.01)
    ActionChains(report.browser).drag_and_drop_by_offset(report.all(".frame")[0], -80, 0).perform()
    wait.until(lambda _: report.box("#paths .goal")["x"] == pytest.approx(zoomed["x"] - 80, abs=2))
    report.all("#zoom-fit")[0].click()
    assert report.box("#paths .goal") == before
    report.browser.execute_script("performance.now = () => 0")
    report.all("#play")[0].click()
    report.browser.execute_script("performance.now = () => 2500")
    wait.until(lambda _: report.text("#now") == "2.50 s")


def test_names_stay_text(report):
    name = "</script><img src=x><b>&amp;$title<!--"
    recording = robots(1, glitches={"r0": 450})
    outcome = judge(recording)
    agent = outcome.agents["r0"]
    task = replace(agent.task, predicate=name, margins={name: 1.0})
    outcome = replace(
        outcome,
        agents={name: replace(agent, task=task)},
        first_breach=Breach(name, 9.0),
        monitors={name: task},
        events=(Event(1.0, name, name, name),),
        notes=(name,),
    )
    scenario = replace(
        recording.scenario, name=name, agents={name: recording.scenario.agents["r0"]}
    )
    report.open(Recording(scenario, {name: recording.agents["r0"]}, "simulation"), outcome)
    for part in ("header", "#agents", "#judged", "#paths", "#funnels", "#events", "#quality"):
        assert name in report.text(part)
    assert report.browser.title.startswith(name)
    assert report.all("img, b") == []


def test_a_foreign_stream_with_holes_and_an_empty_one(report):
    recording = robots(3)
    states = recording.agents["r0"].states
    values = states.values.copy()
    values[420:430] = np.nan
    kept = np.r_[0:100, 200:501]
    records = {
        "r0": AgentRecord(Trace(states.times[kept], states.names, values[kept])),
        "r1": AgentRecord(Trace(states.times[:0], states.names, values[:0])),
        "r2": AgentRecord(Trace(states.times, states.names, values * np.nan)),
    }
    report.open(Recording(recording.scenario, records, "bag"))
    assert report.text("h1") == "undecided"
    assert report.sections() == ["agents", "signals", "paths", "states", "quality"]
    assert report.all("#paths .line")[-1].get_attribute("d").count("M") == 3
    assert report.text("#quality tbody tr").split()[:5] == ["r0", "401", "10", "2.02", "s"]


def test_rooms_get_states_in_place_of_paths(report):
    agents = {"hall": {"model": {"type": "room"}, "start": [19], "task": "F[0,10] (T >= 21)"}}
    scenario = scenario_from_dict({"version": 1, "rate": 1, "agents": agents})
    times = np.arange(11.0)
    record = AgentRecord(Trace(times, ("T",), 19 + times[:, None] / 2))
    report.open(Recording(scenario, {"hall": record}, "simulation"))
    assert report.sections() == ["agents", "states", "quality"]
    assert report.text("#states figcaption").split() == ["T", "24"]


def test_ten_thousand_robots_fit_and_the_one_that_failed_comes_first(report):
    recording = robots(2, samples=1001, glitches={"r1": 900})
    outcome, scenario = judge(recording), recording.scenario

    def fleet(two):
        return {f"robot_{k}": two["r1" if k == 7777 else "r0"] for k in range(10_000)}

    report.open(
        Recording(
            replace(scenario, agents=fleet(scenario.agents)), fleet(recording.agents), "simulation"
        ),
        replace(outcome, agents=fleet(outcome.agents), first_breach=Breach("robot_7777", 9.0)),
    )
    assert report.path.stat().st_size < 10e6
    assert report.text("#shown").startswith("1 to 10 of 10000")
    assert report.text("#funnels figcaption span") == "robot_7777"
    assert len(report.all("#funnels figure")) == 10
    report.browser.execute_script("document.getElementById('search').value = 'robot_99'")
    report.all("#search")[0].send_keys("8")
    assert report.text("#funnels figcaption span") == "robot_998"
    assert len(report.all("#timeline svg .breach")) == 1, (
        "the breach stays in the row of the others"
    )


def test_a_plan_is_shown_on_its_floor_and_moves_with_the_slider(report):
    recording = in_a_tube()
    contracts = {"bot": recording.agents["bot"].contracts[0]}
    findings = (Finding("bot", "input", "warning", "bounded", "<b>tight</b>", "Slow down."),)
    report.show(plan_page(recording.scenario, Assessment("feasible", findings), contracts))
    assert (report.text("h1").lower(), report.text("#now")) == ("feasible", "0.00 s")
    assert report.sections() == ["agents", "paths", "findings", "timeline"]
    assert "<b>tight</b>\nRemedy: Slow down." in report.text("#findings")
    assert [label.text for label in report.all("#paths .label")] == ["dock", "puddle", "rack"]
    kinds = ("map", "obstacle", "region", "goal", "keep-out", "tube")
    assert [len(report.all(f"#paths .{kind}")) for kind in kinds] == [1, 1, 2, 1, 1, 1]
    tube, goal = report.box("#paths .tube"), report.box("#paths .goal")
    assert report.box("#paths .reach")["x"] == pytest.approx(tube["x"], abs=1)
    report.all("#time")[0].send_keys("\ue010")  # End
    assert report.box("#paths .reach") == pytest.approx(goal, abs=1)
    # The map is turned a quarter: its 3 by 5 m lie from x = -1 to 4, and from y = -1 to 2.
    floor, dock = (report.all(f"#paths .{kind}")[0].rect for kind in ("map", "goal"))
    per_metre = floor["width"] / 5
    assert floor["height"] == pytest.approx(3 * per_metre, abs=2)
    assert dock["x"] + dock["width"] / 2 - floor["x"] == pytest.approx(4 * per_metre, abs=2)
    assert dock["y"] + dock["height"] / 2 - floor["y"] == pytest.approx(2 * per_metre, abs=2)


def test_a_mission_with_no_plan_still_shows_what_was_asked(report):
    findings = (Finding(None, "task", "failure", "proved", "the dock is walled in"),)
    report.show(plan_page(in_a_tube().scenario, Assessment("infeasible", findings), {}))
    assert "The mission: the dock is walled in.\nThere is no plan" in report.text("header")
    assert [len(report.all(f"#paths .{kind}")) for kind in ("goal", "body", "tube")] == [1, 1, 0]


def test_a_run_shows_each_tube_that_was_in_force(report):
    report.open(in_a_tube())
    assert [len(report.all(kind)) for kind in ("#paths .tube", "#funnels .funnel")] == [1, 1]
    assert report.box("#paths .reach") == pytest.approx(report.box("#paths .goal"), abs=1)
