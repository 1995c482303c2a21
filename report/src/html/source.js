// The source, coloured by what was proved, with the ranges of variables on hover.

const STATES = {
  p: ["proved", "✓"], "?": ["possible", "?"], "!": ["certain", "!"],
  u: ["unreachable", "–"], n: ["unanalyzed", "○"], r: ["removed", "#"],
};
const KEYWORDS = new Set(
  `auto break case char const continue default do double else enum extern float for goto if inline int long register
   restrict return short signed sizeof static struct switch typedef union unsigned void volatile while _Bool`.split(/\s+/),
);
const TOKEN = /\/\/.*|\/\*.*?(?:\*\/|$)|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\d[\w.]*|[\w$\u0080-\uffff]+|\s+|[^]/g;
const NAME = /[A-Za-z_$\u0080-\uffff][\w$\u0080-\uffff]*/g;
// The rest of a longer line is shown without colours.
const MOST_TOKENS = 2000;

const source = { file: null, line: 0 };
const sourceRows = new Rows(byId("source"), 20, drawLine);

const alarmsByFile = groupBy(report.alarms, (alarm) => alarm.file);

function tokenize(text, isInComment) {
  const end = text.indexOf("*/");
  const start = !isInComment ? 0 : end < 0 ? text.length : end + 2;
  const tokens = start ? [{ text: text.slice(0, start), at: 0, className: "comment" }] : [];
  for (const match of text.slice(start).matchAll(TOKEN)) {
    const [word, at] = [match[0], match.index + start];
    const className = /^\/[/*]/.test(word) ? "comment" : /^["'\d]/.test(word) ? "literal" : KEYWORDS.has(word) ? "keyword" : "";
    tokens.push({ text: word, at, className });
  }
  const last = tokens.at(-1);
  const isOpen = (isInComment && end < 0) || (last?.at >= start && /^\/\*/.test(last.text) && !/^\/\*.*\*\/$/.test(last.text));
  return { tokens, isOpen };
}

function prepare(file) {
  if (file.lines) return;
  file.lines = file.text?.replace(/^\ufeff/, "").split("\n") ?? Array(file.marks.length).fill("");
  let isOpen = false;
  file.inComment = file.lines.map((text) => {
    const wasOpen = isOpen;
    if (isOpen || text.includes("/*")) isOpen = tokenize(text, isOpen).isOpen;
    return wasOpen;
  });
  file.notesByLine = groupBy(file.notes, (note) => note[0]);
  file.alarmsByLine = groupBy(alarmsByFile.get(file.name) ?? [], (alarm) => alarm.line);
}

const tokenAt = (tokens, offset) => tokens.find((token) => offset < token.at + token.text.length);

// The range of `in->gains[i]` belongs to the word `gains`. If the line has no such word, a macro has made the access.
function tokenOf(tokens, [, offset, expression]) {
  let outer = expression;
  for (let before; before !== outer; ) [before, outer] = [outer, outer.replace(/\[[^[\]]*\]/g, "")];
  const name = outer.match(NAME)?.at(-1);
  const distance = (token) => Math.abs(token.at + token.text.length / 2 - offset);
  const named = tokens.filter((token) => token.text === name).sort((a, b) => distance(a) - distance(b));
  const isLeading = expression.startsWith(tokenAt(tokens, offset)?.text);
  return (isLeading && named.find((token) => token.at >= offset)) || named[0] || tokenAt(tokens, offset);
}

// Each member of a record gets a line.
function describeNote([, , expression, isWrite, values]) {
  const members = values.match(/^\{(.*) \}$/)?.[1].replace(/(?:^|,) (?=\.|\[\])/g, "\n  ");
  return `${expression}${isWrite ? " ←" : ":"}${members ?? ` ${values}`}`;
}

function drawLine(index) {
  const [file, line] = [source.file, index + 1];
  const text = file.lines[index];
  const tokens = tokenize(text, file.inComment[index]).tokens.slice(0, MOST_TOKENS);
  for (const note of (file.notesByLine.get(line) ?? []).slice(0, MOST_TOKENS)) {
    const token = tokenOf(tokens, note);
    if (token) (token.tips ??= new Set()).add(describeNote(note));
  }
  const alarms = file.alarmsByLine.get(line) ?? [];
  for (const alarm of alarms) {
    const token = tokenAt(tokens, alarm.offset);
    if (!token) continue;
    token.alarm ??= alarm;
    (token.tips ??= new Set()).add(`${alarm.status}: ${alarm.message}`);
  }
  const parts = tokens.map(({ text, className, tips, alarm }) => {
    if (!className && !tips) return text;
    const span = element("span", `${className} ${alarm ? "faulty" : tips ? "valued" : ""}`, text);
    if (tips) span.dataset.tip = [...tips].join("\n");
    if (alarm) span.onclick = () => select(alarm);
    return span;
  });
  const rest = tokens.length ? text.slice(tokens.at(-1).at + tokens.at(-1).text.length) : "";
  const [state, sign] = STATES[file.marks[index]] ?? ["", " "];
  const number = element("span", "number", `${line} ${sign}`);
  number.onclick = () => chooseLine(line);
  const row = element("div", `line ${state} ${line === source.line ? "current" : ""}`, number, element("span", "text", parts, rest));
  row.dataset.line = line;
  return row;
}

function showLine(name, line, column = 0) {
  const file = files.get(name);
  if (!file) return;
  showView("code");
  source.line = line;
  if (source.file !== file) {
    prepare(file);
    source.file = file;
    byId("file").value = report.files.indexOf(file);
    byId("remark").textContent =
      file.text === null ? "This file is missing, or has changed since the analysis."
      : isCutShort ? "No line is proved: the analysis stopped early."
      : report.globals ? "" : "No ranges: the report was saved without --details.";
    sourceRows.reset(file.lines.length);
  }
  sourceRows.reveal(Math.max(0, line - 1));
  revealColumn(column);
}

// Tabs and wide characters make it a guess, so the column is put well inside.
function revealColumn(column) {
  const [box, text] = [byId("source"), document.querySelector(".line.current .text")];
  const left = text ? text.offsetLeft + (text.offsetWidth * column) / Math.max(1, text.textContent.length) : 0;
  box.scrollLeft = left < box.clientWidth * 0.85 ? 0 : left - box.clientWidth / 2;
}

function leaveLine() {
  source.line = 0;
  sourceRows.render();
}

function moveLine(distance) {
  if (!source.file) return;
  const from = source.line || Math.round((byId("source").scrollTop * sourceRows.scale) / sourceRows.height);
  showLine(source.file.name, Math.max(1, Math.min(source.file.lines.length, from + distance)));
}

// Choosing a line again goes on to its next alarm.
function chooseLine(line) {
  const alarms = source.file?.alarmsByLine.get(line);
  if (alarms) select(alarms[(alarms.indexOf(list.selected) + 1) % alarms.length]);
  else if (source.file) goToLine(source.file.name, line);
}

function showTip(text, anchor) {
  const [tip, box] = [byId("tip"), anchor.getBoundingClientRect()];
  Object.assign(tip, { textContent: visible(text), hidden: false });
  const isBelow = box.bottom + tip.offsetHeight + 8 < innerHeight;
  tip.style.left = "0";
  tip.style.left = `${Math.max(0, Math.min(box.left, innerWidth - tip.offsetWidth - 8))}px`;
  tip.style.top = `${isBelow ? box.bottom + 4 : Math.max(0, box.top - tip.offsetHeight - 4)}px`;
}

function showRangesOfLine() {
  if (view !== "code") return;
  if (source.line) sourceRows.reveal(source.line - 1);
  const [row, notes] = [document.querySelector(".line.current .text"), source.file?.notesByLine.get(source.line)];
  if (row) showTip(notes ? [...new Set(notes.map(describeNote))].join("\n") : "No ranges on this line", row);
}

byId("source").onmouseover = ({ target }) => (target.dataset.tip ? showTip(target.dataset.tip, target) : (byId("tip").hidden = true));
byId("source").onmouseleave = () => (byId("tip").hidden = true);
byId("file").onchange = () => goToLine(report.files[byId("file").value].name, 0);
report.files.forEach((file, index) => {
  const [folder, name] = splitPath(file.name);
  byId("file").append(option(index, folder ? `${name} in ${folder}` : name));
});

