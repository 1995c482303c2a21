// Tasks and handlers, against the variables that they share.

const TASK_KINDS = { main: "main program", handler: "handler", thread: "task", callback: "callback" };

function priorityOf({ kind, priority, nvic_priority: nvic }) {
  const all = [priority, nvic !== null && `${nvic} in the NVIC`].filter(Boolean);
  const hasHandlers = report.structure.tasks.some((task) => task.kind === "handler");
  return all.join(", ") || (kind !== "main" ? "not given" : hasHandlers ? "below the handlers" : "");
}

// What one task does to one variable, and what protects that.
function drawUse(accesses) {
  if (!accesses) return "";
  const verbs = [accesses.some((own) => !own.is_write) && "reads", accesses.some((own) => own.is_write) && "writes"];
  const guards = [...new Set(accesses.flatMap((own) => own.under))];
  const isCommon = (guard) => accesses.every((own) => own.under.includes(guard));
  const guard = (name) => element("div", "faint", prose(`${isCommon(name) ? "under" : "partly under"} ${name}`));
  return [verbs.filter(Boolean).join(", "), guards.map(guard)];
}

function drawAccesses({ accesses, race }, names) {
  const missing = report.races[race]?.missing ?? [];
  return [
    missing.length > 0 && element("p", "", prose(`Missing: ${missing.join("; ")}.`)),
    table(["Task", "Access", "Place", "Under", "Can be preempted by"], accesses, (own) => [
      element("code", "", names[own.task] ?? ""), own.is_write ? "write" : "read", placeLink(own),
      prose(own.under.join(", ")), own.preempted_by.map((task) => names[task]).join(", "),
    ], 50),
  ];
}

// A button that opens a row with each access below its own.
function accessesButton(shared, names) {
  let below = null;
  return disclosure(prose(shared.variable), (isOpen, button) => {
    const row = button.closest("tr");
    below ??= element("tr", "inner", Object.assign(element("td", "", drawAccesses(shared, names)), { colSpan: row.cells.length }));
    if (isOpen) row.after(below);
    else below.remove();
  });
}

function raceOf(index) {
  const race = report.races[index];
  return race ? [badge("possible", race.class.replace("-", " ")), " ", groupLink(`race ${index}`)] : badge("proved", "no alarm");
}

builders.set("tasks", () => {
  if (!report.structure) return lacking();
  const { tasks, shared } = report.structure;
  if (!tasks.length) return remark("No interrupt handler and no kernel is configured, so nothing runs beside the main program.");
  // One function may be that of several tasks.
  const namesakes = groupBy(tasks, (task) => task.name);
  const numbered = (task, all) => (all.length > 1 ? `${task.name} #${all.indexOf(task) + 1}` : task.name);
  const names = tasks.map((task) => numbered(task, namesakes.get(task.name)));
  const uses = new Map(shared?.map((own) => [own, groupBy(own.accesses, (access) => access.task)]));
  const users = [...tasks.keys()].filter((task) => [...uses.values()].some((own) => own.has(task)));
  // What only the main program writes, and while nothing else can use it, comes last.
  const isAlone = (access) => access.task === 0 && !access.preempted_by.length && !access.under.length;
  const isSettled = (own) => own.race === null && own.accesses.every((access) => !access.is_write || isAlone(access));
  const variables = [...uses.keys()].sort((a, b) => isSettled(a) - isSettled(b));
  const matrix = section("Shared variables", ["Variable", "Races", ...users.map((task) => names[task])], variables, (own) => [
    accessesButton(own, names), raceOf(own.race), ...users.map((task) => drawUse(uses.get(own).get(task))),
  ], { about: "Open a variable for each access, with its locks and the tasks that can preempt it." });
  if (matrix) matrix.classList.add("matrix");
  return [
    section("Tasks and handlers", ["Function", "Kind", "Priority", "Place"], [...tasks.entries()], ([index, task]) => [
      [element("code", "", names[index]), " ", !task.can_start && badge("neutral", "never starts")],
      TASK_KINDS[task.kind], priorityOf(task), placeLink(task),
    ], { about: "A greater priority is more urgent, except in the NVIC." }),
    matrix || remark(shared ? "No variable is shared." : "The accesses were not recorded, as races are not checked."),
  ];
});
