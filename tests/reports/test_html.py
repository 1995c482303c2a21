"""The HTML report in headless Chromium. With SCREENSHOTS set to a folder, the tests save pictures there."""

import json
import os
import re
from pathlib import Path

from conftest import Analysis, Project, line, rows
from playwright.sync_api import Page, expect


def show(page: Page, project: Project, *arguments: str, code: int = 1) -> None:
    project.run(*arguments, "-o", "report.html", code=code)
    page.goto((project.folder / "report.html").as_uri())


def picture(page: Page, name: str) -> None:
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png")


def test_an_alarm_shows_its_way_its_callers_and_its_ranges(page: Page, heater: Analysis) -> None:
    page.goto(heater.page)
    page.locator(".alarm", has_text="segment").first.click()
    expect(page.locator("#detail .why li").first).to_contain_text("thermistor_adc is volatile")
    expect(page.locator("#detail .stack code")).to_have_text(["interpolate", "temperature", "main"])
    expect(page.locator("#detail")).to_contain_text("CWE-125")
    line(page, 7).get_by_text("counts").hover()
    expect(page.locator("#tip")).to_have_text("counts: [0, 65535]")
    line(page, 7).get_by_text("segment").hover()
    expect(page.locator("#tip")).to_have_text("segment ← [0, 511]")
    line(page, 13).get_by_text("thermistor_adc").hover()
    picture(page, "report")


def test_lines_are_coloured(page: Page, project: Project) -> None:
    project.write("a.c", "volatile int v;\nint main(void) {\nint z = 0;\nv = 1 / v;\nv = 1 / z;\nreturn 0;\n}\n")
    show(page, project, "check", "a.c")
    colours = set()
    for number, state in enumerate(["proved", "possible", "certain", "unreachable"], start=3):
        expect(line(page, number)).to_contain_class(state)
        colours.add(line(page, number).evaluate("row => getComputedStyle(row).backgroundColor"))
    assert len(colours) == 4
    page.keyboard.press("1")
    expect(page.locator("#summary")).to_contain_text("NOT CHECKED")


def test_alarms_are_filtered_and_searched(page: Page, heater: Analysis) -> None:
    page.goto(heater.page)
    everything = page.locator(".alarm").count()
    page.select_option("#kind", "division-by-zero")
    expect(page.locator(".alarm")).to_have_count(2)
    page.keyboard.press("Tab")
    page.fill("#search", "SOFTNESS main.c")
    expect(page.locator("#count")).to_have_text(f"1 of {everything} alarms")
    page.select_option("#status", "certain")
    expect(page.locator(".alarm")).to_have_count(0)
    page.get_by_role("tab", name="Summary").click()
    expect(page.locator("#summary")).to_contain_text("mains_hertz has no body: it writes only")
    picture(page, "summary")
    remedies = heater.report["remedies"]
    assert remedies and [int(row[0].split()[0]) for row in rows(page, "Remedies")] == [
        len(own["alarms"]) for own in remedies
    ]
    page.locator("#summary tr", has_text="thermistor_adc is volatile").get_by_text("2 alarms").click()
    expect(page.locator(".alarm b")).to_have_text(["out-of-bounds"] * 2)


def test_keys_do_everything(page: Page, heater: Analysis) -> None:
    page.goto(heater.page)
    first = page.locator("#detail h2").inner_text()
    page.keyboard.press("j")
    expect(page.locator("#detail h2")).not_to_have_text(first)
    page.keyboard.press("k")
    expect(page.locator("#detail h2")).to_have_text(first)
    page.keyboard.type("/curve")
    page.keyboard.press("Enter")
    expect(page.locator(".line.current")).to_have_attribute("data-line", "8")
    page.keyboard.type("[v")
    expect(page.locator(".line.current")).to_have_attribute("data-line", "7")
    expect(page.locator("#tip")).to_contain_text("segment ← [0, 511]")
    page.keyboard.press("ArrowDown")
    page.reload()
    expect(page.locator(".line.current")).to_have_attribute("data-line", "9")
    page.keyboard.press("4")
    expect(page.locator("#globals tr", has_text="curve[]")).to_contain_text("[-200, 1200]")
    page.keyboard.press("5")
    expect(page.locator("#evidence")).to_contain_text("iteration.widening-delay")
    page.keyboard.press("?")
    expect(page.locator("#help")).to_be_visible()


def test_the_theme_follows_the_system_and_the_key(page: Page, heater: Analysis) -> None:
    page.emulate_media(color_scheme="dark")
    page.goto(heater.page)
    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 23, 28)")
    picture(page, "dark")
    page.keyboard.press("t")
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")


def test_a_filter_is_plotted_without_details(page: Page, project: Project) -> None:
    source = "volatile signed char in; double y; int main(void) { for (;;) y = in - 0.9 * y; }"
    project.write("lag.c", source)
    project.write("saved.json", project.run("check", "lag.c", "--format", "json", code=0))
    show(page, project, "report", "saved.json", code=0)
    page.keyboard.press("3")
    expect(page.locator(".filter")).to_contain_text("Order 1 in main")
    expect(page.locator(".filter")).to_contain_text(
        re.compile(r"y is in \[-127\d\.\d+, 127\d\.\d+\], and the input in is in \[-128, 127")
    )
    expect(page.locator(".filter figcaption").first).to_have_text("The start of the impulse response")
    heights = page.locator(".curve").first.evaluate("curve => [...curve.points].map(point => point.y)")
    assert len(heights) == 128 and heights[0] == min(heights) and heights[1] == max(heights)
    picture(page, "filters")


def test_a_proof_says_so(page: Page, project: Project) -> None:
    project.write("a.c", "volatile short in; float y; int main(void) { for (;;) y += (in - y) * 0.25f; }")
    show(page, project, "check", "a.c", code=0)
    expect(page.locator("#verdict")).to_have_text("Proved")
    page.keyboard.press("2")
    expect(line(page, 1)).to_contain_class("proved")


def test_text_stays_text(page: Page, odd: Project) -> None:
    show(page, odd, "check")
    expect(line(page, 1)).to_contain_text("</script><img src=x onerror=window.hit=1><!--]]>&amp;")
    expect(line(page, 1)).to_contain_text("\\u{1b}[2J\\u{202e}")
    for key in "jj134567":
        page.keyboard.press(key)
    assert page.evaluate("[window.hit, document.querySelector('img, #hit')]") == [None, None]


def test_a_long_program_makes_few_elements(page: Page, project: Project) -> None:
    report = project.json("check", "--details", "--format", "json")
    lines = 100_000
    note = {"column": 1, "expression": "x", "is_write": True}
    source = {
        "file": "long.c",
        "lines": "p" * lines,
        "text": "x = y + 1; /* the same again */\n" * lines,
        "annotations": [{**note, "line": number, "values": str(number)} for number in range(1, lines + 1)],
    }
    alarms = [{**report["alarms"][0], "file": "long.c", "line": 20 * number} for number in range(1, 5001)]
    project.write("saved.json", json.dumps({**report, "sources": [source], "alarms": alarms, "causes": []}))
    show(page, project, "report", "saved.json")
    page.keyboard.press("End")
    line(page, lines - 1).get_by_text("x", exact=True).hover()
    expect(page.locator("#tip")).to_have_text("x ← 99999")
    assert page.evaluate("document.querySelectorAll('*').length") < 1000
