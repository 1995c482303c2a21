// The selected alarm in full: its witness, the way of its value, its callers and what to do about it.

const reviewOf = (alarm) => ({ baseline: "baseline", justification: "justified" })[alarm.accepted?.by] ?? "new";
const badges = (alarm) => [
  badge(alarm.status, alarm.status),
  alarm.witness && badge("certain", "witnessed"),
  alarm.accepted && badge("neutral", reviewOf(alarm)),
];
const part = (title, ...content) => element("section", "", element("h3", "", title), content);

function drawWitness({ witness }) {
  if (!witness) return report.witnessesSearched && part("Witness", remark(`None was found. ${NO_WITNESS}`));
  const inputs = element("ol", "witness");
  const input = (own) =>
    element("li", "", placeLink(own), prose(`${own.name}: ${own.value}`), own.times > 1 && ` (${plural(own.times, "time")})`);
  const how = witness.inputs.length ? "With these inputs, in this order" : "With no input";
  return part("Witness",
    element("p", "", prose(`${how}: ${witness.message}`)), inputs, paged(inputs, witness.inputs, 12, input),
    witness.omitted > 0 && remark(`And ${figure(witness.omitted)} more, which \`sextant witness\` writes.`));
}

function drawRemedies(alarm) {
  const own = [...report.remedies.entries()].filter(([index]) => groups.get(`remedy ${index}`).has(alarm));
  const remedy = ([index, remedy]) => element("p", "", settingsOf(remedy), "removes ", groupLink(`remedy ${index}`));
  return own.length > 0 && part("What removes it", own.map(remedy));
}

function drawReview({ accepted, kind, fingerprint }) {
  if (accepted?.by === "justification") return part("Justified", element("p", "", placeLink(accepted), accepted.reason));
  const comment = `\`/* sextant-justify(${kind}): REASON */\`, or in sextant.toml by \`fingerprint = "${fingerprint}"\``;
  return [
    accepted && part("In the baseline", element("p", "", prose(`\`${report.baseline}\` accepts it. It is not proved.`))),
    part("To justify it", element("p", "", prose(comment))),
  ];
}

function drawDetail(alarm) {
  const step = (why, index) =>
    element("li", "", link(placeText(why), () => showStep(index), "place"),
      why.cause !== null && badge("possible", why.cause.replace("-", " ")), prose(why.message));
  const frame = (caller) => element("li", "", placeLink(caller), element("code", "", caller.function));
  const [kind, cause, stack] = [report.kinds[alarm.kind], report.causes[alarm.cause], element("ol", "stack")];
  const shared = cause?.alarms.length > 1 &&
    link(`${cause.alarms.length} alarms have this cause`, () => filterBy("cause", `cause ${alarm.cause}`));
  showInDetail(
    element("h2", "", badges(alarm), prose(alarm.message)),
    element("p", "faint", prose(`${alarm.kind}: ${kind.meaning} ${kind.references}`)),
    alarm.remarks.map((text) => element("p", "", prose(text))),
    alarm.witness && drawWitness(alarm),
    alarm.why.length > 0 && part("Why", element("ol", "why", alarm.why.map(step))),
    drawRemedies(alarm),
    (alarm.help !== null || shared) && part("What to do", element("p", "", prose(alarm.help ?? "")), shared),
    !alarm.witness && drawWitness(alarm),
    part("Call stack", stack, paged(stack, [alarm, ...alarm.call_stack], 30, frame)),
    drawReview(alarm));
}

// The focus stays in the pane, although what had it is gone.
function showInDetail(...content) {
  const detail = byId("detail");
  const hasFocus = detail.contains(document.activeElement);
  detail.hidden = !content.length;
  detail.replaceChildren(element("div", "", ...content));
  detail.scrollTop = 0;
  if (hasFocus) byId(content.length ? "detail" : "source").focus();
}

// The step after the last is the alarm itself.
function showStep(index) {
  const alarm = list.selected;
  if (!alarm || index < 0 || index > alarm.why.length) return;
  list.step = index;
  const { file, line, column } = alarm.why[index] ?? alarm;
  showLine(file, line, column);
  const steps = [...document.querySelectorAll("#detail .why li")];
  steps.forEach((step, own) => step.classList.toggle("current", own === index));
  if (steps.some((step) => step.contains(document.activeElement))) (steps[index]?.firstChild ?? byId("detail")).focus();
  if (steps[index]) steps[index].scrollIntoView({ block: "nearest" });
  else byId("detail").scrollTop = 0;
}
