// What every part of the page uses. Text reaches the document only through `element`, as text nodes.

const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("data").textContent);
// A run that stopped before any round was whole has only the alarms so far.
const isCutShort = report.incomplete !== null && report.wholeRound === null;
const isCertain = (alarm) => alarm.status === "certain";
const files = new Map(report.files.map((file) => [file.name, file]));

// Control codes and direction overrides are spelled out, so that a line reads as the compiler reads it.
function visible(text) {
  const controls = /[\0-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;
  return String(text).replace(controls, (c) => (c === "\x1a" ? "\ufffd" : `\\u{${c.charCodeAt(0).toString(16)}}`));
}

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  for (const child of children.flat(Infinity)) {
    if (child || child === 0) node.append(child instanceof Node ? child : visible(child));
  }
  return node;
}

// A sentence, with what stands between backquotes set as code.
const prose = (text) => text.split("`").map((part, index) => (index % 2 ? element("code", "", part) : part));
const figure = (count) => count.toLocaleString("en");
const plural = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
const badge = (className, text) => element("span", `badge ${className}`, text);

function link(text, action, className = "") {
  return Object.assign(element("button", `link ${className}`, text), { onclick: action });
}

function disclosure(text, action) {
  const button = link(text, () => {
    button.ariaExpanded = button.ariaExpanded !== "true";
    action(button.ariaExpanded === "true", button);
  }, "disclosure");
  return Object.assign(button, { ariaExpanded: false });
}

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) groups.get(key(item))?.push(item) ?? groups.set(key(item), [item]);
  return groups;
}

const namesakeFiles = groupBy(files.keys(), (name) => name.split("/").at(-1));

// The folder, which may be left out, and the shortest end of the path that no other file has.
function splitPath(name) {
  const parts = name.split("/");
  const rivals = (namesakeFiles.get(parts.at(-1)) ?? []).filter((other) => other !== name);
  let end = parts.pop();
  while (parts.length && rivals.some((other) => `/${other}`.endsWith(`/${end}`))) end = `${parts.pop()}/${end}`;
  return [name.slice(0, -end.length), end];
}

function placeText({ file, line }) {
  const [folder, name] = splitPath(file);
  return [element("span", "folder", folder), Object.assign(element("span", "whole", `${name}:${line}`), { title: visible(file) })];
}

// What leads to a file that the page does not have is no link.
function lineLink(text, { file, line }, className = "") {
  return files.get(file)?.text ? link(text, () => goToLine(file, line), className) : element("span", className, text);
}

const placeLink = (place) => lineLink(placeText(place), place, "place");

function option(value, text) {
  return Object.assign(element("option", "", text), { value });
}

// A list of rows of one height, of which only those in view exist.
class Rows {
  // Browsers cannot lay out much more, so a longer list scrolls faster than it moves.
  static TALLEST = 8e6;

  constructor(box, height, draw) {
    Object.assign(this, { box, height, draw, count: 0, rows: element("div", "rows") });
    this.track = box.appendChild(element("div", "track", this.rows));
    box.addEventListener("scroll", () => this.render(false));
    new ResizeObserver(() => this.render(false)).observe(box);
  }

  reset(count) {
    this.count = count;
    this.track.style.height = `${Math.min(count * this.height, Rows.TALLEST)}px`;
    this.box.scrollTo(0, 0);
    this.render();
  }

  get scale() {
    const [whole, view] = [this.count * this.height, this.box.clientHeight];
    return whole > Rows.TALLEST ? (whole - view) / (Rows.TALLEST - view) : 1;
  }

  render(isChanged = true) {
    const top = this.box.scrollTop * this.scale;
    const first = Math.max(0, Math.floor(top / this.height) - 4);
    const end = Math.min(this.count, Math.ceil((top + this.box.clientHeight) / this.height) + 4);
    this.rows.style.top = `${this.box.scrollTop - top + first * this.height}px`;
    if (!isChanged && first === this.first && end === this.end) return;
    Object.assign(this, { first, end });
    this.rows.replaceChildren(...Array.from({ length: Math.max(0, end - first) }, (_, row) => this.draw(first + row)));
  }

  reveal(index) {
    const [top, at, view] = [this.box.scrollTop * this.scale, index * this.height, this.box.clientHeight];
    if (at < top || at + this.height > top + view) this.box.scrollTop = (at - view / 2 + this.height) / this.scale;
    this.render();
  }
}

const tabs = [...document.querySelectorAll("[role=tab]")];
const builders = new Map();
let view = "code";

function build(name) {
  if (builders.has(name)) byId(name).append(element("div", "", builders.get(name)()));
  builders.delete(name);
}

function showView(name) {
  const hadFocus = view !== name && byId(view).contains(document.activeElement);
  view = name;
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab.dataset.view === name);
    byId(tab.dataset.view).hidden = tab.dataset.view !== name;
  }
  byId("tip").hidden = true;
  build(name);
  if (name !== "code") byId(name).focus();
  else if (hadFocus) byId("alarms").focus();
}

function setTheme(theme, isChosen) {
  document.documentElement.dataset.theme = theme;
  try {
    if (isChosen) localStorage.setItem("sextant-theme", theme);
  } catch {
    // A sandboxed page has no storage, and then forgets the choice.
  }
}

function firstTheme() {
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  try {
    return localStorage.getItem("sextant-theme") ?? preferred;
  } catch {
    return preferred;
  }
}

const toggleTheme = () => setTheme(document.documentElement.dataset.theme === "dark" ? "light" : "dark", true);

