// The address of the page, and so its history. It ends in an alarm's fingerprint, in `/VIEW` or in `/FILE:LINE`.

function currentAddress() {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch {
    return location.hash.slice(1);
  }
}

function remember(address, { replaces = false } = {}) {
  byId("lost").hidden = true;
  if (address === currentAddress()) return;
  try {
    history[replaces ? "replaceState" : "pushState"](null, "", `#${encodeURI(address)}`);
  } catch {
    // A sandboxed page may not change its address.
  }
}

function goToView(name) {
  showView(name);
  remember(name === "code" && list.selected ? list.selected.fingerprint : `/${name}`);
}

function goToLine(file, line) {
  showLine(file, line);
  remember(`/${file}:${line}`);
}

// With no address, an alarm that is not accepted comes first, unless the analysis has stopped early.
function showStart() {
  const first = orderedAlarms.find((alarm) => !alarm.accepted) ?? orderedAlarms[0];
  showAlarm(first);
  if (!first || report.incomplete !== null) showView("summary");
}

function followAddress() {
  const address = currentAddress();
  const names = (alarm) => [alarm.fingerprint, alarm.fingerprint_v1, ...alarm.others.map((other) => other.fingerprint)];
  const alarm = address && orderedAlarms.find((alarm) => names(alarm).includes(address));
  const [, file, line] = address.match(/^\/(.*):(\d+)$/s) ?? [];
  byId("lost").hidden = true;
  if (!address) showStart();
  else if (alarm) showAlarm(alarm);
  else if (tabs.some((tab) => address === `/${tab.dataset.view}`)) showView(address.slice(1));
  else if (files.has(file)) showLine(file, Number(line));
  else {
    showAlarm(null);
    const text = address.startsWith("/") ? `This report has no \`${address.slice(1)}\`.`
      : `No alarm of this report has the address \`${address}\`. It may have been fixed, or belong to another report.`;
    byId("lost").replaceChildren(element("span", "", prose(text)));
    byId("lost").hidden = false;
  }
}

addEventListener("popstate", followAddress);
