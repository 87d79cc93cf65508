// The side panel, which describes the selection.

const LINKS_SHOWN = 12;
const LINK_LENGTH = 27;

/**
 * @param {string} heading
 * @param {string[][]} facts labels and values; those without a value are left out
 */
function factList(heading, facts) {
  const items = facts.flatMap(([label, value]) => (value ? [element("dt", "", label), element("dd", "", value)] : []));
  return [element("h3", "", heading), element("dl", "", ...items)];
}

/**
 * @param {string} name
 * @param {string} value
 * @param {() => void} onClick
 */
function link(name, value, onClick) {
  const label = element("span", "name", shortened(name, LINK_LENGTH));
  const button = element("button", "", swatch(colourOf(name)), label, element("span", "soft", value));
  button.title = name;
  button.addEventListener("click", onClick);
  return element("li", "", button);
}

/**
 * @template Item
 * @param {string} heading
 * @param {Item[]} items
 * @param {(item: Item) => HTMLElement} makeLink
 */
function linkList(heading, items, makeLink) {
  const links = items.slice(0, LINKS_SHOWN).map(makeLink);
  if (items.length > links.length) links.push(element("li", "soft", `and ${formatCount(items.length - links.length)} more`));
  return links.length ? [element("h3", "", heading), element("ol", "", ...links)] : [];
}

/**
 * @param {TraceData} data
 * @param {(index: number) => void} onSelect
 */
function describeTrace(data, onSelect) {
  const key = data.timed && !data.pending ? "self" : "calls";
  const { functions } = data;
  const sum = functions.reduce((sum, row) => sum + row[key], 0);
  const top = [...functions.keys()].filter((index) => isPresent(data, index)).sort((a, b) => functions[b][key] - functions[a][key]);
  return [
    element("h2", "", data.ranged ? "Selected range" : "Overview"),
    element("p", "", functions.length ? "Select a call or a function to see its details." : "This trace has no calls to show."),
    ...(data.ranged ? factList("In this range", [["Calls begun", formatCount(data.calls)], ["Functions", formatCount(top.length)]]) : []),
    ...linkList(key === "self" ? "Most self time" : "Most calls", top, (i) =>
      link(functions[i].name, formatShare(functions[i][key], sum), () => onSelect(i)),
    ),
  ];
}

/**
 * @param {TraceData} data
 * @param {number} index
 * @param {HTMLElement[]} between what to put between the function's name and its figures
 */
function describeFunction(data, index, between = []) {
  const entry = data.functions[index];
  return [
    element("h2", "", swatch(colourOf(entry.name)), entry.name),
    element("p", "", entry.signature === entry.name ? "" : entry.signature),
    element("p", "", entry.file),
    ...between,
    ...factList(data.ranged ? "Its calls in the range" : "All calls of this function", functionFacts(entry, data)),
  ];
}

/**
 * @param {TraceData} data
 * @param {number} index of a function
 * @param {(index: number) => void} onSelect
 */
function describeNeighbours(data, index, onSelect) {
  /** @type {(neighbour: number, calls: number) => HTMLElement} */
  const linkTo = (neighbour, calls) => link(data.functions[neighbour].name, `×${formatCount(calls)}`, () => onSelect(neighbour));
  const outgoing = data.edges.filter(([caller]) => caller === index);
  const incoming = data.edges.filter(([, callee]) => callee === index);
  return [
    ...linkList("Callees", outgoing, ([, callee, calls]) => linkTo(callee, calls)),
    ...linkList("Callers", incoming, ([caller, , calls]) => linkTo(caller, calls)),
  ];
}

/**
 * @param {Forest} forest
 * @param {number} span
 * @param {{isMessage: boolean, isPath: boolean, isCall: boolean}} kind
 */
function spanHeading(forest, span, { isMessage, isPath, isCall }) {
  if (isMessage) return "Message";
  if (forest.has(span, Flag.track)) return "In all";
  if (isPath) return "On this path";
  return isCall ? "This call" : "Merged calls";
}

/**
 * @param {Forest} forest
 * @param {number} span
 */
function spanFacts(forest, span) {
  const { columns, data } = forest;
  const isPath = !forest.picture;
  const isRead = !forest.has(span, Flag.unread);
  const isMessage = forest.has(span, Flag.message);
  const isCall = forest.functionOf(span) >= 0 && !forest.has(span, Flag.merged);
  const length = columns.length[span];
  const startKnown = data.timed && !isPath && !forest.has(span, Flag.begunEarlier);
  const heading = spanHeading(forest, span, { isMessage, isPath, isCall });
  return factList(heading, [
    ["Number", columns.number[span] ? `#${columns.number[span]}` : ""],
    ["Arguments", isCall ? columns.text[span] : ""],
    ["Result", columns.result[span]],
    ["Start", startKnown ? formatInstant(forest.start[span], length / 100) : ""],
    [isPath ? "Total" : "Duration", data.timed ? forest.extent(span) : ""],
    ["Self", data.timed && isCall && isRead ? formatTime(columns.self[span]) : ""],
    ...waitFacts(forest, span),
    ["Share", isPath ? formatShare(length, columns.length[forest.tracks[forest.trackIndex(span)].root]) : ""],
    ["Calls", columns.repeats[span] && (isPath || !isCall) ? formatCount(columns.repeats[span]) : ""],
    ["Calls inside", isMessage || !isRead ? "" : formatCount(columns.calls[span] - columns.repeats[span])],
    ["Note", forest.remarks(span).join(", ")],
    ["Inside", isRead || !isCall ? "" : "not summed; R sums it"],
  ]);
}

/**
 * @param {Forest} forest
 * @param {number} span
 * @param {(span: number) => void} onSelect
 */
function describeSpan(forest, span, onSelect) {
  const index = forest.functionOf(span);
  const facts = spanFacts(forest, span);
  const parts = index >= 0 ? describeFunction(forest.data, index, facts) : [element("h2", "", forest.name(span)), ...facts];
  const callers = [];
  for (let above = forest.parent[span]; forest.parent[above] >= 0; above = forest.parent[above]) callers.push(above);
  return [...parts, ...linkList("Called from", callers, (above) => link(forest.name(above), forest.extent(above), () => onSelect(above)))];
}

/** @param {Excerpt} excerpt */
function describeExcerpt({ heading, file, line, first, lines, remark }) {
  const indent = Math.min(...lines.filter((text) => text.trim()).map((text) => text.search(/\S/)));
  const rows = lines.map((text, i) =>
    element("div", first + i === line ? "current" : "", element("span", "soft", String(first + i)), text.slice(indent)),
  );
  const place = element("p", "", file && `${file.split("/").pop()}:${line}`);
  place.title = file;
  return [element("h3", "", heading), place, ...(rows.length ? [element("pre", "", ...rows)] : []), element("p", "", remark)];
}
