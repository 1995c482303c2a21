"""What the HTML report says is true of the JSON report and of the source."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT, SEXTANT, Analysis, Project, line, rows
from playwright.sync_api import Page, expect

SOURCE = """#include "board.h"
struct pair { short low; float high; } kept, copies[4];
float lag, slow, gained, level;
unsigned char bits;
unsigned word;
static struct pair make(short low) { return (struct pair){low, 1.5f}; }
static int twice(struct pair given) { return 2 * given.low; }
static int depth(int n) { return n ? depth(n - 1) + 1 : 0; }
int (*chosen)(struct pair) = twice;
static int helper(void) {
  return 1;
}
void uart_isr(void) {
  word = helper();
}
int main(void) {
  for (int i = 0; i < 20000; i++) {
    struct pair turn = make(i);
    copies[i & 3] = turn;
    out = chosen(turn) & 1;
  }
  if (depth(3) > 3)
    out = 99;
#if defined SLOW
  out = 1;
#else
  out = 2;
#endif
  for (;;) {
    kept = make(adc);
    ((unsigned char *)&level)[1] = adc;
    word = (word >> 8) + ((unsigned)adc << 8);
    bits = bits >> 1 | (adc & 1) << 7;
    float x = adc / 4.0f;
    lag = 0.9f * lag + 0.1f * x;
    slow += (x - slow) * 0.001f;
    gained = 0.5f * gained + 2 * x;
    out = adc / 100;
  }
}
"""
HANDLERS = """void mask(void), unmask(void);
volatile int port;
long long guarded, torn;
int own;
void on_tick(void) { guarded = port; own = port; }
void on_fault(void) { torn = port; }
int main(void) {
  for (;;) {
    mask();
    port = guarded & 1;
    unmask();
    port = torn & 1;
  }
}
"""
HIGHER_ORDERS = """volatile signed char in;
double x1, y1, y2, high, before, z1, z2;
int main(void) {
  for (;;) {
    double x = in, y = 0.02 * x + 0.04 * x1 + 1.5 * y1 - 0.58 * y2;
    x1 = x, y2 = y1, y1 = y;
    x = in;
    high = 0.999 * (high + x - before), before = x;
    x = in, y = 0.02 * x + z1;
    z1 = 0.04 * x + 1.5 * y + z2, z2 = 0.02 * x - 0.58 * y;
  }
}
"""
REVIEWED = """volatile int in;
int table[4];
int main(void) {
  int zero = 0;
  table[in] = 1;
  in = 5 / in; // sextant-justify(division-by-zero): never zero on this board
#ifdef WORSE
  in = in + 1;
  if (in) return 1 / zero;
#endif
  return 0;
}
"""


@pytest.fixture(scope="module")
def firmware(tmp_path_factory: pytest.TempPathFactory) -> Analysis:
    project = Project(tmp_path_factory.mktemp("firmware"))
    project.write("main.c", SOURCE)
    project.write("board.h", "volatile short adc;\nvolatile int out;\n")
    project.write("sextant.toml", 'sources = ["main.c"]\nenvironment.inputs.adc = [0, 1000]')
    return project.analyze(code=0)


def number_of(text: str) -> int:
    (number,) = (number for number, own in enumerate(SOURCE.splitlines(), start=1) if text in own)
    return number


def plain(sentence: str) -> str:
    return sentence.replace("`", "")


def test_declared_ranges_stand_beside_the_verdict(page: Page, cruise: Analysis) -> None:
    page.goto(cruise.page)
    expect(page.locator("#verdict")).to_have_text("Proved under 3 assumptions")
    expect(page.locator("#summary section h2").first).to_have_text("Assumptions")
    shown = [text for (text,) in rows(page, "Assumptions")]
    assert shown == [plain(own) for own in cruise.report["assumptions"]]
    for name, bounds in re.findall(
        r"^(\w+) = (\[\d+, \d+\])", (cruise.folder / "sextant.toml").read_text(), re.MULTILINE
    ):
        assert f"the input {name} is always in {bounds}" in shown
    page.goto(f"{cruise.page}#/src/main.c:18")
    line(page, 18).get_by_text("in", exact=True).hover()
    members = [".speed = [0.0, 300.0]", ".gear = [0, 5]", ".lever = [0, 255]", ".is_braking = [0, 1]"]
    assert page.locator("#tip").inner_text() == "\n  ".join(["in ←", *members])


def test_what_was_never_entered_or_was_removed_is_not_called_unreachable(page: Page, firmware: Analysis) -> None:
    page.goto(firmware.page)
    coverage = firmware.report["coverage"]
    assert [own["function"] for own in coverage["never_entered"]] == ["helper", "uart_isr"]
    assert rows(page, "Not analyzed") == [["helper", "main.c:10", "1"], ["uart_isr handler", "main.c:13", "1"]]
    reached, statements = coverage["reached"], coverage["statements"] + 2
    reach = f"{reached * 100 // statements}%{reached} of {statements} statements are reached"
    expect(page.locator("#summary .card")).to_contain_text(
        [reach, "2 functionsnever entered, and so not analyzed, with 1 handler"]
    )
    assert rows(page, "Lines")[0][4:] == ["1", "4"]
    page.locator("#summary").get_by_role("button", name="main.c:13").click()
    states = {
        "uart_isr": "unanalyzed",
        "= helper": "unanalyzed",
        "= 99": "unreachable",
        "out = 1;": "removed",
        "out = 2;": "proved",
    }
    for text, state in states.items():
        expect(line(page, number_of(text))).to_contain_class(state)
    expect(page.locator(".line.removed")).to_have_count(1)
    expect(page.locator(".line.removed .text")).to_have_css("text-decoration-line", "line-through")


def test_a_line_is_removed_only_if_every_reading_drops_it(project: Project) -> None:
    project.write("both.h", "#ifdef A\nint f(void) { return 1; }\n#else\nint g;\n#endif\n#if 0\nnever\n#endif\n")
    project.write("twice.c", '#include "both.h"\n#define A\n#include "both.h"\nint main(void) { return f(); }')
    project.write("first.c", '#define A\n#include "./both.h"\nint main(void) { return f(); }')
    project.write("second.c", '#include "both.h"')
    for files, removed in ("twice.c", [[7, 7]]), ("first.c second.c", [[7, 7]]), ("first.c", [[4, 4], [7, 7]]):
        sources = project.json("check", *files.split(), "--format", "json", code=0)["sources"]
        assert [own["removed"] for own in sources if own["file"] == "both.h"] == [removed], files


def test_a_record_shows_its_members_and_a_piece_its_cast(page: Page, firmware: Analysis) -> None:
    for text, word, tip in [
        ("turn = make", "turn", "turn ← .low = [0, 19999] .high = 1.5"),
        ("copies[i", "copies", "copies[i & 3] ← .low = [0, 19999] .high = 1.5"),
        ("int twice", "given", "given: .low = [0, 19999] .high = 1.5"),
        ("kept = make", "kept", "kept ← .low = [0, 1000] .high = 1.5"),
        ("&level", "level", "((unsigned char *)&level)[1] ← [0, 255]"),
    ]:
        page.goto(f"{firmware.page}#/main.c:{number_of(text)}")
        line(page, number_of(text)).get_by_text(word, exact=True).first.hover()
        expect(page.locator("#tip")).to_have_text(tip)


def test_only_filters_are_listed_with_their_inputs_and_whole_responses(page: Page, firmware: Analysis) -> None:
    page.goto(f"{firmware.page}#/filters")
    filters = firmware.report["filters"]
    assert [own["variables"] for own in filters] == [["lag"], ["slow"], ["gained"]]
    for index, (pole, end) in enumerate([(0.9, 1), (0.999, 1), (0.5, 4)]):
        card, step = page.locator(".filter").nth(index), filters[index]["response"]["step"]
        expect(card).to_contain_text("the input x is in [0.0, 250.0]")
        expect(card.locator("figcaption").last).to_have_text(f"Step response, which settles at {end}")
        expect(card.locator("svg").last).to_contain_text(f"step {step[-1][0]:,}")
        assert card.locator(".curve").last.evaluate("curve => curve.points.length") == len(step) < 500
        assert [value for _, value in step] == pytest.approx([end * (1 - pole ** (at + 1)) for at, _ in step], rel=1e-3)
        assert step[-1][1] > 0.998 * end


def test_a_filter_of_a_higher_order_settles_at_its_gain(project: Project) -> None:
    project.write("a.c", HIGHER_ORDERS)
    filters = project.analyze("a.c", code=0).report["filters"]
    assert [own["variables"][0] for own in filters] == ["y1", "high", "z1"]
    # The last is the state of a filter whose gain is 1, which has the output without its direct part.
    assert [own["response"]["settles_at"] for own in filters] == pytest.approx([0.75, 0, 0.98], rel=1e-4)
    assert [own["signal"]["range"]["max"] for own in filters] == pytest.approx([127] * 3, rel=1e-2)


def test_globals_have_their_writes_their_marks_and_live_links(page: Page, firmware: Analysis) -> None:
    page.goto(f"{firmware.page}#/globals")
    shown = {name: rest for name, *rest in rows(page, None)}
    assert [name.split()[0] for name in shown] == [own["name"] for own in firmware.report["globals"]]
    assert shown["adc volatile"] == ["short", "[0, 1000] declared [0, 1000]", "", "board.h:1"]
    assert shown["out volatile"] == ["int", "[-2147483648, 2147483647]", "[0, 10]", "board.h:2"]
    assert shown["kept.high"][1:3] == ["[0.0, 1.5]", "1.5"]
    for index, own in enumerate(firmware.report["globals"]):
        page.locator("#globals button.place").nth(index).dispatch_event("click")
        expect(page.locator(".line.current")).to_contain_text(re.split(r"\W", own["name"])[0])


def test_the_call_tree_has_each_reach_and_cost(page: Page, firmware: Analysis) -> None:
    page.goto(f"{firmware.page}#/calls")
    functions = {own["name"]: own for own in firmware.report["structure"]["functions"]}

    def expected(name: str) -> list[str]:
        own = functions[name]
        costs = [f"{own[key]:,}" for key in ("runs", "own_work", "work")]
        return [name, f"{own['reached']} of {own['statements']}", "", *costs]

    callees = sorted(["make", "twice", "depth"], key=lambda name: -functions[name]["work"])
    assert rows(page, "Call tree") == [expected(name) for name in ["main", *callees]]
    page.get_by_label("The callees of depth").click()
    assert rows(page, "Call tree")[-1][0] == "depth recursive"
    page.get_by_label("The callees of main").click()
    assert len(rows(page, "Call tree")) == 1
    assert ["helper", "not analyzed", "", "", "", ""] in rows(page, "All functions, the costliest first")
    assert functions["twice"]["runs"] >= 20000 and functions["depth"]["runs"] == 4
    assert sum(own["own_work"] for own in functions.values()) == functions["main"]["work"]
    assert sum(own["reached"] for own in functions.values()) == firmware.report["coverage"]["reached"]


def test_details_and_threads_change_no_result(firmware: Analysis) -> None:
    project = Project(firmware.folder)
    bare = project.json("check", "--format", "json", code=0)
    assert bare["filters"] == [{**own, "response": None} for own in firmware.report["filters"]]
    for key in set(bare) - {"filters", "sources", "globals", "structure"}:
        assert bare[key] == firmware.report[key], key
    assert project.json("check", "--details", "--format", "json", "-j", "1", code=0) == firmware.report


def test_details_leave_the_course_of_a_recursion_over_shapes_as_it_is() -> None:
    case = ROOT / "tests/cases/recursion/pending_links.c"
    check = [SEXTANT, "check", case, f"-I{ROOT}/tests/cases", "-DBUG=0", "--enable", "shape"]
    flags = ["--set", "checks.memory-leak=true", "--log", "sextant::analysis=info"]
    runs = [
        subprocess.run(check + flags + more, capture_output=True, text=True, check=True) for more in ([], ["--details"])
    ]
    bare, detailed = (re.findall(r"steps exact=.*", run.stderr) for run in runs)
    assert bare and bare == detailed


def test_handlers_stand_against_what_they_share(page: Page, project: Project) -> None:
    project.write("a.c", HANDLERS)
    handlers = 'interrupts = [{handler = "on_tick", priority = 1}, {handler = "on_fault", priority = 2}]'
    section = 'critical-section = {enter = "mask", leave = "unmask"}'
    project.write("sextant.toml", f'sources = ["a.c"]\n[environment]\n{handlers}\n{section}')
    analysis = project.analyze("--target", "thumbv7m-none-eabi")
    page.goto(f"{analysis.page}#/tasks")
    assert rows(page, "Tasks and handlers") == [
        ["main", "main program", "below the handlers", "a.c:7"],
        ["on_tick", "handler", "1", "a.c:5"],
        ["on_fault", "handler", "2", "a.c:6"],
    ]
    assert rows(page, "Shared variables") == [
        ["torn", "torn access 1 alarm", "reads", "", "writes"],
        ["guarded", "no alarm", "reads under a mask", "writes", ""],
        ["port", "no alarm", "writes partly under a mask", "reads", "reads"],
    ]
    page.locator("#tasks").get_by_role("button", name="torn").click()
    expect(page.locator("#tasks .inner tbody tr")).to_have_text(["mainreada.c:12on_fault", "on_faultwritea.c:6"])
    page.locator("#tasks").get_by_role("button", name="1 alarm").click()
    (race,) = analysis.report["races"]
    expect(page.locator("#detail h2")).to_contain_text(plain(analysis.report["alarms"][race["alarms"][0]]["message"]))


def test_tasks_have_their_priorities_and_locks(page: Page, tmp_path: Path) -> None:
    devices = "environment.mmio=[{start = 0x40000000, size = 0x30000}]"
    pump = Project.example("pump", tmp_path)
    page.goto(pump.analyze("main.c", "--target", "thumbv7m-none-eabi", "--set", devices, code=0).page + "#/tasks")
    assert [own[:3] for own in rows(page, "Tasks and handlers")[1:]] == [
        ["panel", "task", "1"],
        ["keeper", "task", "2"],
        ["driver", "task", "3"],
    ]
    (seconds,) = (own for own in rows(page, "Shared variables") if own[0] == "seconds")
    assert re.fullmatch(r"writes under .*mutex.*", seconds[-2]) and seconds[-1].count("under") == 2


def test_each_alarm_has_its_status_its_review_and_its_line(page: Page, project: Project) -> None:
    project.write("a.c", REVIEWED)
    project.run("check", "a.c", "--write-baseline", "known.json", code=0)
    page.goto(project.analyze("a.c", "--baseline", "known.json", code=0).page)
    expect(page.locator("#verdict")).to_have_text("Not proved: 2 alarms, all accepted")
    page.goto("about:blank")
    analysis = project.analyze("a.c", "--baseline", "known.json", "-DWORSE")
    page.goto(analysis.page)
    expect(page.locator("#verdict")).to_have_text("Not proved: 4 alarms, 2 accepted")
    expect(page.locator(".line.current")).to_have_attribute("data-line", "8")
    badges = [["possible", "baseline"], ["possible", "justified"], ["possible"], ["certain"]]
    reviews = ["known.json accepts it", "a.c:6never zero on this board", "To justify it", "To justify it"]
    for index, alarm in enumerate(analysis.report["alarms"]):
        page.locator(".alarm").nth(index).click()
        expect(page.locator("#detail h2 .badge")).to_have_text(badges[index])
        expect(page.locator("#detail h2")).to_contain_text(plain(alarm["message"]))
        expect(page.locator("#detail")).to_contain_text(reviews[index])
        expect(page.locator(".line.current")).to_contain_class(alarm["status"])
        expect(page.locator(".line.current .text")).to_have_text(REVIEWED.splitlines()[alarm["line"] - 1])
    page.keyboard.press("1")
    checks = analysis.report["checks"]
    expect(page.locator("#summary .card")).to_contain_text(
        ["1 certain, 3 possible", f"{checks['proved']} of {checks['total']} checks"]
    )
    expect(page.locator("#summary")).to_contain_text("An accepted alarm is not proved")


def test_an_incomplete_run_claims_nothing(page: Page, firmware: Analysis, tmp_path: Path) -> None:
    # A limit on time or memory could strike before the sources are read, and leave no line to look at.
    stop = ["--checkpoint-every", "0", "--stop-after-checkpoints", "1"]
    analysis = Project(tmp_path).analyze("-c", str(firmware.folder / "sextant.toml"), *stop, code=3)
    page.goto(analysis.page)
    expect(page.locator("#summary")).to_contain_text(f"Nothing is proved: {plain(analysis.report['incomplete'])}")
    expect(page.locator("#summary .card")).to_have_text(["0 alarms so far0 certain, 0 possible"])
    page.keyboard.press("2")
    expect(page.locator("#empty")).to_have_text("No alarm was found before the analysis stopped.")
    expect(line(page, 10)).to_be_visible()
    expect(page.locator(".line.proved, .line.unreachable, .line.unanalyzed")).to_have_count(0)
    for key in "3467":
        page.keyboard.press(key)
        expect(page.locator(".page:visible")).to_have_text("The analysis stopped before this was known.")


def test_witnesses_come_first_and_remedies_are_counted(page: Page, heater: Analysis, tmp_path: Path) -> None:
    report = json.loads(json.dumps(heater.report))
    last = report["alarms"][-1]
    given = {"name": "`knob`", "file": last["file"], "line": 3, "value": "-7"}
    last["witness"] = {"message": "it fails", "inputs": [given]}
    report["witnesses_searched"] = True
    report["remedies"] = [
        {"settings": ["environment.inputs.knob=[0, 9]"], "is_assumption": True, "alarms": [0, 1]},
        {"settings": ["a=1", "b=2"], "is_assumption": False, "alarms": [2]},
    ]
    page.goto(Project(tmp_path).render(report))
    expect(page.locator(".alarm").first).to_contain_text("witnessed")
    expect(page.locator("#detail .witness li")).to_have_text([f"{last['file']}:3knob: -7"])
    page.keyboard.press("j")
    expect(page.locator("#detail")).to_contain_text("No witness proves nothing")
    expect(page.locator("#detail")).to_contain_text("[0, 9] assumption: you must vouch for itremoves 2 alarms")
    page.keyboard.press("1")
    expect(page.locator("#summary")).to_contain_text("No witness proves nothing")
    assert rows(page, "Alarms")[0][0].endswith("witnessed")
    assert rows(page, "Remedies") == [
        ["2 alarms", "environment.inputs.knob=[0, 9] assumption: you must vouch for it"],
        ["1 alarm", "a=1 b=2"],
    ]
    page.locator("#summary section", has_text="Remedies").get_by_role("button", name="1 alarm").click()
    expect(page.locator(".alarm")).to_contain_text([plain(report["alarms"][2]["message"])])
    expect(page.locator(".alarm")).to_have_count(1)
