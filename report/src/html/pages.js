// The pages that are read from top to bottom: their lists and tables, their printing, and the two plain ones.

// Rounded down, so that 100% means all.
const percent = (part, whole) => `${whole ? Math.floor((part * 100) / whole) : 100}%`;
const remark = (text) => element("p", "faint", prose(text));

// Adds the items to a parent a page at a time, and gives the button that adds more.
function paged(parent, items, size, draw) {
  const more = element("button", "more");
  let shown = 0;
  more.show = (count) => {
    for (const item of items.slice(shown, (shown += count))) parent.append(draw(item));
    more.hidden = shown >= items.length;
    more.textContent = more.hidden ? "" : `Show more (${figure(items.length - shown)} left)`;
  };
  more.onclick = () => more.show(Math.max(size, 200));
  more.show(size);
  return more;
}

// A narrow window shows each row as a block, in which a cell has its heading in front. The first needs none.
function tableRow(headings, cells) {
  return element("tr", "", cells.map((content, index) => {
    const cell = element("td", typeof content === "number" ? "figure" : "", typeof content === "number" ? figure(content) : content);
    if (index > 0 && headings[index]) cell.dataset.heading = visible(headings[index]);
    return cell;
  }));
}

function tableHead(headings, isFigure) {
  const cells = headings.map((text, index) => element("th", isFigure(index) ? "figure" : "", text));
  return cells.length > 0 && element("thead", "", element("tr", "", cells));
}

function table(headings, items, cells, size = 200) {
  const body = element("tbody", "");
  const more = paged(body, items, size, (item) => tableRow(headings, cells(item)));
  const isFigure = (index) => body.rows[0]?.cells[index]?.className === "figure";
  return element("div", "", element("div", "wide", element("table", "", tableHead(headings, isFigure), body)), more);
}

function section(title, headings, items, cells, { size, about } = {}) {
  return items.length > 0 && element("section", "", element("h2", "", title), about && remark(about), table(headings, items, cells, size));
}

// A table with a field that keeps the rows whose name has its text.
function searchable(noun, headings, items, cells, size) {
  const search = Object.assign(element("input", ""), { type: "search", placeholder: `Search ${noun}`, ariaLabel: `Search ${noun}` });
  const found = element("div", "");
  search.oninput = () => {
    const shown = items.filter(({ name }) => name.toLowerCase().includes(search.value.toLowerCase()));
    found.replaceChildren(shown.length ? table(headings, shown, cells, size) : remark(`No ${noun} match.`));
  };
  search.oninput();
  return [search, found];
}

// What a page says in place of what the report lacks.
function lacking() {
  if (isCutShort) return remark("The analysis stopped before this was known.");
  return remark("The report was saved without `--details`, or by an older version.");
}

// Paper gets all rows. In place of the source it gets the summary.
function prepareToPrint() {
  const name = view === "code" ? "summary" : view;
  build(name);
  for (const page of document.querySelectorAll(".page")) page.classList.toggle("printed", page.id === name);
  for (const more of byId(name).querySelectorAll(".more")) more.show(Infinity);
}

addEventListener("beforeprint", prepareToPrint);
matchMedia("print").addEventListener("change", (query) => query.matches && prepareToPrint());

const brief = (text) => element("span", text.length < 28 ? "whole" : "", text);

builders.set("globals", () => {
  if (!report.globals) return lacking();
  if (!report.globals.length) return remark("The program has no global variable.");
  return [
    remark("Each range is over all runs and all elements of an array, up to a run's first error. " +
      "What the program writes is what matters of a volatile output."),
    searchable("globals", ["Variable", "Type", "At any time", "Written", "Defined at"], report.globals, (global) => [
      [element("code", "", global.name), " ", global.volatile && badge("neutral", "volatile")],
      brief(global.type),
      [brief(global.values), " ", global.declared !== null && badge("assumed", `declared ${global.declared}`)],
      global.written && brief(global.written),
      placeLink(global),
    ]),
  ];
});

builders.set("evidence", () => {
  const { version, target, flags, settings, inputs } = report.evidence;
  const pair = ([name, value]) => [name, value && element("code", "", value)];
  return [
    section("Analyzer", [], [["Version", version], ["Target", target], ["Flags", flags.join(" ")]], pair),
    section("Inputs", ["File", "SHA-256"], inputs.map((input) => [input.file, input.sha256]), pair),
    section("Effective configuration", [], Object.entries(settings), pair),
  ];
});
