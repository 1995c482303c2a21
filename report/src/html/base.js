// What every part of the page uses. Text reaches the document only through `element`, as text nodes.

const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("data").textContent);

// Control codes and direction overrides are spelled out, so that a line reads as the compiler reads it.
function visible(text) {
  const controls = /[\0-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;
  return String(text).replace(controls, (c) => (c === "\x1a" ? "\ufffd" : `\\u{${c.charCodeAt(0).toString(16)}}`));
}

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  for (const child of children.flat(2)) {
    if (child !== null && child !== false) node.append(child instanceof Node ? child : visible(child));
  }
  return node;
}

// A sentence, with what stands between backquotes set as code.
const prose = (text) => text.split("`").map((part, index) => (index % 2 ? element("code", "", part) : part));
const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const badge = (className, text) => element("span", `badge ${className}`, text);

function link(text, action, className = "") {
  return Object.assign(element("button", `link ${className}`, text), { onclick: action });
}

const placeLink = ({ file, line }) => link(`${file}:${line}`, () => showLine(file, line), "place");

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

function showView(name) {
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab.dataset.view === name);
    byId(tab.dataset.view).hidden = tab.dataset.view !== name;
  }
  byId("tip").hidden = true;
  if (builders.has(name)) byId(name).append(element("div", "", builders.get(name)()));
  builders.delete(name);
  if (name !== "code") byId(name).focus();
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

