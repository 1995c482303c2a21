// The call tree, with what is reached of each function and what its analysis has cost.

const CALL_HEADINGS = ["Function", "Reached", "Alarms", "Runs", "Own cost", "With callees"];
const alarmsByFunction = groupBy(report.alarms, (alarm) => `${alarm.function} ${alarm.file}`);

function functionCells(own, before) {
  const alarms = alarmsByFunction.get(`${own.name} ${own.file}`) ?? [];
  const reach = own.is_entered ? `${figure(own.reached)} of ${figure(own.statements)}` : badge("unanalyzed", "not analyzed");
  return [
    [before, lineLink(element("code", "", own.name), own), " ", own.is_handler && badge("neutral", "handler")],
    reach,
    alarms.length ? link(figure(alarms.length), () => select(alarms[0])) : "",
    ...(own.is_entered ? [own.runs, own.own_work, own.work] : ["", "", ""]),
  ];
}

const calleesOf = (own) => own.callees.map((index) => report.structure.functions[index]).filter(Boolean).sort((a, b) => b.work - a.work);

// The rows of the callees are made when it is opened, and go when it is closed.
function drawCall(own, callers) {
  const [callees, isRecursive] = [calleesOf(own), callers.includes(own)];
  const toggle = callees.length > 0 && !isRecursive && disclosure("", (isOpen) => {
    while (row.nextSibling?.depth > row.depth) row.nextSibling.remove();
    if (isOpen) callees.toReversed().forEach((callee) => row.after(drawCall(callee, [...callers, own])));
  });
  if (toggle) toggle.ariaLabel = `The callees of ${own.name}`;
  const row = Object.assign(tableRow(CALL_HEADINGS, functionCells(own, toggle || element("span", "leaf"))), { depth: callers.length });
  if (isRecursive) row.cells[0].append(badge("neutral", "recursive"));
  row.style.setProperty("--depth", callers.length);
  return row;
}

// Beside those that the analysis starts, what only the library or the kernel calls.
function callRoots({ functions, roots }) {
  const [found, all] = [new Set(), []];
  const entered = functions.filter((own) => own.is_entered);
  const called = new Set(entered.flatMap(calleesOf));
  const add = (root) => {
    all.push(root);
    for (const pending = [root]; pending.length; ) {
      const own = pending.pop();
      if (!found.has(own)) calleesOf(own).forEach((callee) => pending.push(callee));
      found.add(own);
    }
  };
  roots.map((index) => functions[index]).filter(Boolean).forEach(add);
  for (const own of [...entered.filter((own) => !called.has(own)), ...entered]) if (!found.has(own)) add(own);
  return all;
}

builders.set("calls", () => {
  if (!report.structure) return lacking();
  const body = element("tbody", "");
  const more = paged(body, callRoots(report.structure), 200, (root) => drawCall(root, []));
  const costliest = report.structure.functions.toSorted((a, b) => b.own_work - a.own_work);
  const tree = element("table", "tree", tableHead(CALL_HEADINGS, (index) => index > 2), body);
  body.rows[0]?.querySelector(".disclosure")?.click();
  return [
    element("section", "",
      element("h2", "", "Call tree"),
      remark("The figures are over all callers. Reach counts statements. Cost is the work of the analysis, not of the program: " +
        "1 for a statement over exact values and about 16 for any other, in each run of the body."),
      element("div", "wide", tree), more),
    element("section", "",
      element("h2", "", "All functions, the costliest first"),
      searchable("functions", CALL_HEADINGS, costliest, (own) => functionCells(own, false), 20)),
  ];
});
