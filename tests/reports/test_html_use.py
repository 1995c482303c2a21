"""Getting about in the HTML report: addresses, the keyboard, a narrow window and paper."""

import re
from pathlib import Path

from conftest import ROOT, Analysis, Project, rows
from playwright.sync_api import Page, expect


def expect_selected(page: Page, alarm: dict) -> None:
    expect(page.locator("#detail h2")).to_contain_text(alarm["message"].replace("`", ""))
    expect(page.locator(".line.current")).to_have_attribute("data-line", str(alarm["line"]))
    expect(page.locator(".alarm[aria-selected=true]")).to_contain_text(f"{alarm['file']}:{alarm['line']}")
    assert page.url.endswith(f"#{alarm['fingerprint']}")


def test_back_and_a_pasted_address_lead_to_their_alarms(page: Page, heater: Analysis) -> None:
    alarms = heater.report["alarms"]
    page.goto(heater.page)
    page.locator(".alarm").nth(2).click()
    page.keyboard.type("j1")
    expect(page.locator("#summary")).to_be_visible()
    for index in 3, 2, 0:
        page.go_back()
        expect_selected(page, alarms[index])
    page.go_forward()
    expect_selected(page, alarms[2])
    page.fill("#search", alarms[2]["fingerprint"])
    page.evaluate("address => { window.isSame = true; location.hash = address; }", alarms[1]["fingerprint"])
    expect_selected(page, alarms[1])
    assert page.evaluate("window.isSame")


def test_an_address_of_no_alarm_gets_a_message(page: Page, heater: Analysis) -> None:
    for address in "0123abcd", "%zz":
        page.goto(f"{heater.page}#{address}")
        expect(page.get_by_role("alert")).to_contain_text(f"No alarm of this report has the address {address}")
        expect(page.locator("#detail")).to_be_hidden()
        expect(page.locator(".alarm[aria-selected=true], .line.current")).to_have_count(0)
        page.keyboard.press("j")
        expect(page.get_by_role("alert")).to_be_hidden()
        expect_selected(page, heater.report["alarms"][0])


def test_filters_that_match_nothing_can_be_cleared(page: Page, heater: Analysis) -> None:
    alarms = heater.report["alarms"]
    page.goto(heater.page)
    page.select_option("#kind", "division-by-zero")
    expect_selected(page, next(own for own in alarms if own["kind"] == "division-by-zero"))
    page.fill("#search", "no such words")
    expect(page.locator("#empty")).to_have_text("No alarm matches the filters.")
    expect(page.locator("#detail")).to_be_hidden()
    expect(page.locator(".line.current")).to_have_count(0)
    page.get_by_role("button", name="Clear the filters").click()
    expect(page.locator(".alarm")).to_have_count(len(alarms))
    expect_selected(page, alarms[0])


def test_the_keyboard_alone_reaches_each_step_and_each_line(page: Page, heater: Analysis) -> None:
    alarm = max(heater.report["alarms"], key=lambda own: len(own["why"]))
    page.set_viewport_size({"width": 800, "height": 330})
    page.goto(f"{heater.page}#{alarm['fingerprint']}")
    steps = page.locator("#detail .why li")
    expect(steps.last).not_to_be_in_viewport()
    page.keyboard.type("a[")
    expect(steps.last).to_be_in_viewport(ratio=0.9)
    expect(page.locator("#alarms")).to_be_focused()
    steps.last.locator("button").focus()
    for index in reversed(range(len(alarm["why"]) - 1)):
        page.keyboard.press("[")
        expect(steps.nth(index).locator("button")).to_be_focused()
        expect(steps.nth(index)).to_be_in_viewport(ratio=0.9)
        expect(page.locator(".line.current")).to_have_attribute("data-line", str(alarm["why"][index]["line"]))
        expect(page.locator(".line.current")).to_be_in_viewport()
    (source,) = (own for own in heater.report["sources"] if own["file"] == alarm["why"][0]["file"])
    note = source["annotations"][0]
    for key in ["s", "Home", *["ArrowDown"] * (note["line"] - 1), "v"]:
        page.keyboard.press(key)
    expect(page.locator("#tip")).to_contain_text(note["values"])
    expect(page.locator("#source")).to_be_focused()


def test_a_narrow_window_has_the_names_of_files_and_whole_tables(page: Page, tmp_path: Path) -> None:
    analysis = Project(tmp_path).analyze("-c", str(ROOT / "examples/cruise/sextant.toml"), "-DPLANT_BUG")
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(analysis.page)
    names = [Path(own["file"]).name for own in analysis.report["sources"]]
    assert sorted(text.split()[0] for text in page.locator("#file option").all_inner_texts()) == sorted(names)
    alarm = analysis.report["alarms"][0]
    assert (
        page.locator(".alarm .place").first.inner_text()
        == f"{Path(alarm['file']).name}:{alarm['line']} in {alarm['function']}"
    )
    overflowing = "all => all.filter(own => own.getBoundingClientRect().right > innerWidth || own.scrollWidth > own.clientWidth + 1)"
    broken = "all => all.filter(own => new Set([...own.getClientRects()].map(box => box.top)).size > 1)"
    for key in "1457":
        page.keyboard.press(key)
        assert page.locator(".page:visible td").count() > 5
        assert page.locator(".page:visible td:visible, .page:visible, body").evaluate_all(overflowing) == [], key
        assert page.locator(".page:visible .whole").evaluate_all(broken) == [], key


def test_paper_gets_the_whole_summary_in_dark_on_white(page: Page, heater: Analysis, tmp_path: Path) -> None:
    report = {
        **heater.report,
        "notices": [f"notice {number}" for number in range(300)],
        "alarms": heater.report["alarms"] * 4,
    }
    page.emulate_media(color_scheme="dark")
    page.goto(Project(heater.folder).render(report, tmp_path))
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf())) >= 8
    page.emulate_media(media="print")
    expect(page.locator("#summary")).to_be_visible()
    expect(page.locator("#code")).to_be_hidden()
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    expect(page.locator("#summary td").last).to_have_css("color", "rgb(28, 33, 40)")
    evidence = report["evidence"]
    expect(page.locator("#summary")).to_contain_text(f"heaterNot proved: {len(report['alarms'])} alarms")
    expect(page.locator("#summary")).to_contain_text(f"Sextant {evidence['version']}, target {evidence['target']}")
    assert [text for (text,) in rows(page, "Notices")] == report["notices"]
    listed = [
        [f"{own['kind']} {own['status']}", f"{own['file']}:{own['line']}", own["message"].replace("`", "")]
        for own in report["alarms"]
    ]
    assert rows(page, "Alarms") == listed
