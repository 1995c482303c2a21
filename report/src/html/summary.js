// The summary: all that the verdict says and rests on, for the screen and for paper.

const NO_WITNESS = "No witness proves nothing: the search is bounded, so an alarm without one may still be real.";
const card = (title, text) => element("div", "card", element("b", "", title), text);
const banner = (className, text) => element("div", `banner ${className}`, prose(text));
const sentences = (title, items, options) => section(title, [], items, (text) => [prose(text)], options);
const counted = (test) => report.alarms.filter(test).length;
const provedChecks = () => `${figure(report.checks.proved)} of ${plural(report.checks.total, "check")}`;

function verdict() {
  const { alarms, assumptions } = report;
  const accepted = counted((alarm) => alarm.accepted);
  const review = !accepted ? "" : accepted === alarms.length ? ", all accepted" : `, ${figure(accepted)} accepted`;
  return {
    proved: ["proved", assumptions.length ? `Proved under ${plural(assumptions.length, "assumption")}` : "Proved"],
    alarms: [alarms.some(isCertain) ? "certain" : "possible", `Not proved: ${plural(alarms.length, "alarm")}${review}`],
    incomplete: ["certain", "Incomplete"],
  }[report.verdict];
}

// The functions that were never entered count too, if their sizes are known.
function reachCards() {
  const { reached, statements, never_entered: leftOut } = report.coverage;
  const unentered = report.structure?.functions.filter((own) => !own.is_entered);
  const all = statements + (unentered ?? []).reduce((sum, own) => sum + own.statements, 0);
  const handlers = unentered?.filter((own) => own.is_handler).length;
  const scope = unentered || !leftOut.length ? "" : " in the functions that were entered";
  return [
    card(percent(reached, all), `${figure(reached)} of ${plural(all, "statement")}${scope} are reached`),
    leftOut.length > 0 &&
      card(plural(leftOut.length, "function"), `never entered, and so not analyzed${handlers ? `, with ${plural(handlers, "handler")}` : ""}`),
  ];
}

function cards() {
  const { alarms, checks } = report;
  const certain = counted(isCertain);
  const witnessed = report.witnessesSearched ? `, ${figure(counted((alarm) => alarm.witness))} with a witness` : "";
  return element("div", "cards",
    card(plural(alarms.length, "alarm") + (isCutShort ? " so far" : ""),
      `${figure(certain)} certain, ${figure(alarms.length - certain)} possible${witnessed}`),
    report.incomplete === null && [card(percent(checks.proved, checks.total), `${provedChecks()} are proved`), reachCards()]);
}

function assumptions() {
  const none = isCutShort ? "Not known, as the analysis stopped early" : "None";
  const about = report.assumptions.length > 0 && "The result holds only if these do. The analysis could not verify them.";
  return sentences("Assumptions", about ? report.assumptions : [none], { size: report.alarms.length ? 6 : 200, about });
}

const settingsOf = (remedy) => [
  remedy.settings.map((setting) => [element("code", "", setting), " "]),
  remedy.is_assumption && badge("assumed", "assumption: you must vouch for it"),
];

function neverEntered() {
  const key = (own) => `${own.file}:${own.line}`;
  const known = new Map(report.structure?.functions.map((own) => [`${key(own)} ${own.name}`, own]));
  const cells = (frame) => {
    const own = known.get(`${key(frame)} ${frame.function}`);
    const name = [element("code", "", frame.function), " ", own?.is_handler && badge("neutral", "handler")];
    return [name, placeLink(frame), own?.statements ?? ""];
  };
  const about = "No run enters these functions, so nothing in them is checked.";
  const headings = ["Function", "Place", known.size ? "Statements" : ""];
  return section("Not analyzed", headings, report.coverage.never_entered, cells, { size: 20, about });
}

function listedAlarm(alarm) {
  const reason = alarm.accepted?.reason && element("div", "faint", `Justified: ${alarm.accepted.reason}`);
  return [[link(alarm.kind, () => select(alarm)), element("div", "", badges(alarm))], placeLink(alarm), [prose(alarm.message), reason]];
}

builders.set("summary", () => {
  const { version, target } = report.evidence;
  const [className, text] = verdict();
  const cut = report.unreachable.filter((code) => code.cut);
  const stretch = (code) => [lineLink(prose(code.text), code)];
  const marks = (file, mark) => file.marks.split(mark).length - 1;
  const stop = isCutShort ? "Nothing is proved" : `Stopped early, with the result of round ${report.wholeRound}`;
  return [
    element("div", "title", element("h2", "", report.project || "Report"), element("strong", `verdict ${className}`, text)),
    remark([version && `Sextant ${version}`, target && `target \`${target}\``].filter(Boolean).join(", ")),
    report.incomplete !== null && banner("certain", `${stop}: ${report.incomplete}`),
    cut.length > 0 && banner("possible", "Some code is NOT CHECKED, because a certain error stops every run before it."),
    report.review !== null && banner("neutral", `Review: ${report.review}. An accepted alarm is not proved.`),
    cards(),
    report.witnessesSearched && report.alarms.some((alarm) => !alarm.witness) && remark(NO_WITNESS),
    assumptions(),
    section("Remedies", ["Removes", "Settings"], [...report.remedies.entries()], ([index, remedy]) => [
      groupLink(`remedy ${index}`), settingsOf(remedy),
    ], { about: "A second analysis with each has shown which alarms it removes." }),
    section("Causes", ["Alarms", "Place", "Cause"], [...report.causes.entries()], ([index, cause]) => [
      groupLink(`cause ${index}`), placeLink(cause), prose(cause.message),
    ], { size: 10 }),
    section("Kinds", ["Kind", "Alarms", "Meaning"], [...groupBy(report.alarms, (alarm) => alarm.kind)], ([kind, group]) => [
      link(kind, () => filterBy("kind", kind)), group.length, prose(report.kinds[kind].meaning),
    ]),
    section("Stale justifications", [], report.stale, (stale) => [placeLink(stale), prose(stale.message), stale.reason]),
    section("Not checked", [], cut, stretch),
    neverEntered(),
    sentences("Observations", report.observations),
    sentences("Notices", report.notices),
    sentences("Precision given up for time", report.alarms.length ? report.overspent : [], { size: 10 }),
    !isCutShort && section("Lines", ["File", "Proved", "Possible", "Certain", "Unreachable", "Not analyzed"],
      report.files.filter((file) => /[p?!un]/.test(file.marks)),
      (file) => [lineLink(file.name, { file: file.name, line: 0 }), ...[..."p?!un"].map((mark) => marks(file, mark))]),
    section("Not reached", [], report.unreachable.filter((code) => !code.cut), stretch, { size: 10 }),
    section("Alarms", ["Kind", "Place", "Message"], orderedAlarms, listedAlarm, { size: 10 }),
  ];
});
