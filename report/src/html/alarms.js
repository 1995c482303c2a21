// The list of alarms, its filters, and the selection.

const list = { shown: [], selected: null, step: 0 };
const alarmRows = new Rows(byId("alarms"), 68, drawAlarm);
const FILTERS = ["search", "kind", "status", "cause"];
const orderedAlarms = report.alarms.toSorted((a, b) => Boolean(b.witness) - Boolean(a.witness));

// The alarms of each cause, remedy and race.
const groups = new Map();
for (const [name, label, all, describe] of [
  ["cause", "Causes", report.causes, (cause) => cause.message],
  ["remedy", "Remedies", report.remedies, (remedy) => remedy.settings.join(" ")],
  ["race", "Races", report.races, (race) => race.variable],
]) {
  const options = all.map((own, index) => {
    groups.set(`${name} ${index}`, new Set(own.alarms.map((alarm) => report.alarms[alarm]).filter(Boolean)));
    return option(`${name} ${index}`, `${own.alarms.length}: ${describe(own).replaceAll("`", "").slice(0, 100)}`);
  });
  if (options.length) byId("cause").append(Object.assign(element("optgroup", "", options), { label }));
}

const groupLink = (name) => link(plural(groups.get(name).size, "alarm"), () => filterBy("cause", name), "whole");

function drawAlarm(index) {
  const alarm = list.shown[index];
  const row = element("div", "alarm",
    element("div", "", badges(alarm), element("b", "", alarm.kind)),
    element("div", "", prose(alarm.message)),
    element("div", "faint place", placeText(alarm), ` in ${alarm.function}`));
  row.setAttribute("role", "option");
  row.setAttribute("aria-selected", alarm === list.selected);
  row.onclick = () => select(alarm);
  return row;
}

function applyFilters() {
  const [search, kind, status, group] = FILTERS.map((id) => byId(id).value);
  const words = search.toLowerCase().split(/\s+/);
  const text = (alarm) =>
    (alarm.searched ??= `${alarm.kind} ${alarm.message} ${alarm.file}:${alarm.line} ${alarm.function} ${alarm.fingerprint}
      ${report.causes[alarm.cause]?.message ?? ""}`.toLowerCase());
  const hasStatus = (alarm) => [alarm.status, reviewOf(alarm), alarm.witness && "witnessed"].includes(status);
  list.shown = orderedAlarms.filter((alarm) =>
    (!kind || alarm.kind === kind) && (!status || hasStatus(alarm)) &&
    (!group || groups.get(group).has(alarm)) && words.every((word) => text(alarm).includes(word)));
  byId("count").textContent = `${figure(list.shown.length)} of ${plural(report.alarms.length, "alarm")}`;
  byId("clear").hidden = !(search || kind || status || group);
  byId("empty").hidden = list.shown.length > 0;
  byId("empty").textContent = report.alarms.length ? "No alarm matches the filters."
    : isCutShort ? "No alarm was found before the analysis stopped." : "No alarm.";
  alarmRows.reset(list.shown.length);
}

function setFilter(id, value) {
  for (const other of FILTERS) byId(other).value = other === id ? value : "";
  applyFilters();
}

function filterBy(id, value) {
  setFilter(id, value);
  select(list.shown[0]);
}

// The selection never stays on an alarm that the list does not have.
function followFilters() {
  applyFilters();
  select(list.shown.includes(list.selected) ? list.selected : list.shown[0], { replaces: true });
}

function showAlarm(alarm) {
  list.selected = alarm ?? null;
  showView("code");
  if (!alarm) {
    showInDetail();
    alarmRows.render();
    return leaveLine();
  }
  if (!list.shown.includes(alarm)) setFilter();
  drawDetail(alarm);
  showStep(alarm.why.length);
  alarmRows.reveal(list.shown.indexOf(alarm));
}

function select(alarm, options) {
  showAlarm(alarm);
  remember(alarm ? alarm.fingerprint : "/code", options);
}

// A key that is held down leaves one entry in the history.
function move(distance, { repeat }) {
  const index = list.shown.indexOf(list.selected);
  const next = list.shown[index < 0 ? 0 : Math.max(0, Math.min(list.shown.length - 1, index + distance))];
  if (next) select(next, { replaces: repeat });
}

for (const kind of new Set(report.alarms.map((alarm) => alarm.kind))) byId("kind").append(option(kind, kind));
if (report.witnessesSearched) byId("status").append(option("witnessed", "witnessed"));
for (const id of FILTERS) byId(id).oninput = followFilters;
byId("clear").onclick = () => {
  byId("alarms").focus();
  setFilter();
  followFilters();
};
