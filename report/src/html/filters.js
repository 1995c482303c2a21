// The digital filters, with plots of their responses.

const rounded = (value) => String(Number(value.toPrecision(4)));

// Each point is a step with its value.
function plot(title, points) {
  const shape = (tag, attributes, text = "") => {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return node;
  };
  const finite = points.filter((point) => Number.isFinite(point[1]));
  const [low, high] = [Math.min, Math.max].map((pick) => finite.reduce((bound, point) => pick(bound, point[1]), 0));
  const last = finite.at(-1)?.[0] ?? 0;
  const y = (value) => 140 - (130 * (value / 2 - low / 2)) / (high / 2 - low / 2 || 1);
  const curve = finite.map(([step, value]) => `${70 + (400 * step) / Math.max(1, last)},${y(value)}`);
  const label = (x, y, text) => shape("text", { x, y, "text-anchor": "end" }, text);
  const svg = shape("svg", { viewBox: "0 0 480 164", role: "img", "aria-label": title });
  svg.append(
    shape("path", { class: "axis", d: `M70 10V140M70 ${y(0)}H470` }),
    shape("polyline", { class: "curve", points: curve.join(" ") }),
    label(65, 14, rounded(high)), label(65, 144, rounded(low)), label(74, 158, "0"), label(470, 158, `step ${figure(last)}`),
  );
  return element("figure", "", element("figcaption", "faint", title), svg);
}

// A report without details has only the first terms.
function firstResponse({ firstTerms, signal }) {
  let sum = 0;
  const impulse = firstTerms.map((term, step) => [step, term * (signal?.weight ?? 1)]);
  return { impulse, step: impulse.map(([step, term]) => [step, (sum += term)]), settles_at: null };
}

function describeFilter({ variables, stable, bound, signal, added }) {
  const input = !signal ? `each step adds \`${added}\` to the state`
    : signal.name ? `the input \`${signal.name}\` is in \`${signal.range}\``
    : `the input is in \`${signal.range}\`, in the units of the value that it is computed from`;
  const state = variables.length > 1 ? ` The state is \`${variables.join(", ")}\`.` : "";
  return `The output \`${variables[0]}\` is in \`${bound}\`${stable ? `, and ${input}.` : ". Its response grows without bound."}${state}`;
}

function drawFilter(filter) {
  const { impulse, step, settles_at: end } = filter.response ?? firstResponse(filter);
  return element("div", "card filter",
    element("h2", "", badge(filter.stable ? "proved" : "certain", filter.stable ? "stable" : "unstable"),
      prose(`Order ${filter.order}${filter.function && ` in \`${filter.function}\``} `), filter.file && placeLink(filter)),
    element("div", "", prose(describeFilter(filter))),
    impulse.length > 0 && element("div", "plots",
      plot(end === null ? "The start of the impulse response" : "Impulse response", impulse),
      plot(end === null ? "The start of the step response" : `Step response, which settles at ${rounded(end)}`, step)));
}

builders.set("filters", () => {
  if (!report.filters.length) return isCutShort ? lacking() : remark("No digital filter was recognized.");
  const list = element("div", "");
  return [list, paged(list, report.filters, 20, drawFilter)];
});
