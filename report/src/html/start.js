// The keys, and the start of the page.

function focusOn(id) {
  goToView("code");
  byId(id).focus();
}

const KEYS = new Map([
  ["j", (event) => move(1, event)],
  ["k", (event) => move(-1, event)],
  ["[", () => showStep(list.step - 1)],
  ["]", () => showStep(list.step + 1)],
  ["/", () => (focusOn("search"), byId("search").select())],
  ["a", () => focusOn("alarms")],
  ["s", () => focusOn("source")],
  ["v", showRangesOfLine],
  ["t", toggleTheme],
  ["?", () => byId("help").showModal()],
  ...tabs.map((tab, index) => [String(index + 1), () => goToView(tab.dataset.view)]),
]);
const DISTANCES = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  // Many layouts type brackets with AltGr, which some systems report as Ctrl and Alt.
  if (event.metaKey || event.ctrlKey !== event.altKey || byId("help").open) return;
  byId("tip").hidden = true;
  if (target.id === "search" && (key === "Enter" || key === "Escape")) byId("alarms").focus();
  else if (target.matches("input") && key === "Escape") byId(view).focus();
  else if (target.matches("input, select")) return;
  else if (target.id === "source" && key in DISTANCES) moveLine(DISTANCES[key]);
  else if (target.id === "source" && key === "Enter") chooseLine(source.line);
  else if (key in DISTANCES && (target.id === "alarms" || (target === document.body && view === "code"))) move(DISTANCES[key], event);
  else if (KEYS.has(key)) KEYS.get(key)(event);
  else return;
  event.preventDefault();
});

function start() {
  setTheme(firstTheme(), false);
  const [className, text] = verdict();
  Object.assign(byId("verdict"), { className: `verdict ${className}`, textContent: text });
  document.title = visible(`${report.project || "Sextant"}: ${text}`);
  if (report.incomplete === null) byId("totals").textContent = `${provedChecks()} proved`;
  for (const tab of tabs) tab.onclick = () => goToView(tab.dataset.view);
  byId("theme").onclick = toggleTheme;
  byId("keys").onclick = KEYS.get("?");
  byId("close").onclick = () => byId("help").close();

  showView("code");
  applyFilters();
  const first = report.files.find((file) => /[p?!]/.test(file.marks)) ?? report.files[0];
  if (first) showLine(first.name, 0);
  followAddress();
  if (!currentAddress() && view === "code") remember(list.selected.fingerprint, { replaces: true });
}

start();
