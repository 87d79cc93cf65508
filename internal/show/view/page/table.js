// The table of functions, as `cwrap report` prints it.

/** @typedef {"name" | "calls" | "total" | "self" | "min" | "max"} SortKey */

class FunctionTable {
  /**
   * @param {TraceData} data
   * @param {(index: number) => void} onSelect
   * @param {(index: number) => void} onOpen
   */
  constructor(data, onSelect, onOpen) {
    this.data = data;
    /** @type {SortKey[]} */
    this.keys = data.timed ? ["name", "calls", "total", "self", "min", "max"] : ["name", "calls"];
    /** @type {SortKey} */
    this.sortKey = data.timed ? "self" : "calls";
    this.reversed = false;
    this.largest = 0;
    this.search = new Search("", data.functions);
    this.list = new VirtualList(byId("table"), (index) => this.makeRow(index), onSelect, onOpen);
    this.headings = this.keys.map((key) => {
      const button = element("button", key === "name" ? "title" : "number");
      button.id = `sort-${key}`;
      button.addEventListener("click", () => this.sortBy(key));
      return button;
    });
    byId("table-head").append(...this.headings, element("span", "meter"));
    this.refresh();
  }

  /** @param {SortKey} key */
  sortBy(key) {
    this.reversed = key === this.sortKey && !this.reversed;
    this.sortKey = key;
    this.refresh();
  }

  /** The column that the bars show. */
  measure() {
    return this.sortKey === "name" ? "calls" : this.sortKey;
  }

  refresh() {
    const { functions } = this.data;
    const key = this.sortKey;
    const order = [...functions.keys()].filter((index) => this.search.functions[index] && isPresent(this.data, index));
    if (key === "name") order.sort((a, b) => functions[a].name.localeCompare(functions[b].name));
    else order.sort((a, b) => functions[b][key] - functions[a][key] || (this.data.pending ? functions[b].calls - functions[a].calls : 0));
    if (this.reversed) order.reverse();
    this.largest = functions.reduce((largest, row) => Math.max(largest, row[this.measure()]), 0);
    const arrow = (key === "name") === this.reversed ? " ↓" : " ↑";
    this.keys.forEach((heading, i) => {
      const text = heading === "name" ? "Function" : heading[0].toUpperCase() + heading.slice(1);
      this.headings[i].textContent = text + (heading === key ? arrow : "");
      this.headings[i].setAttribute("aria-pressed", String(heading === key));
    });
    this.list.host.scrollTop = 0;
    this.list.setItems(order);
  }

  /** @param {number} index */
  makeRow(index) {
    const entry = this.data.functions[index];
    const file = element("span", "soft", ` ${entry.file.split("/").pop()}`);
    const title = element("span", "title", ...marked(entry.name, this.search.query), file);
    const cells = functionFacts(entry, this.data).map(([, value]) => element("span", "number", value));
    const share = meter(Math.max(0, entry[this.measure()]) / this.largest);
    const row = element("div", "row", swatch(colourOf(entry.name)), title, ...cells, share);
    row.setAttribute("role", "option");
    return row;
  }
}

/**
 * @param {TraceData} data
 * @param {number} index of a function
 * @returns {boolean} whether the sums have anything of it
 */
function isPresent(data, index) {
  return !data.ranged || data.functions[index].calls > 0 || data.functions[index].partial;
}

/**
 * @param {FunctionRow} entry
 * @param {TraceData} data
 * @returns {string[][]} labels and values
 */
function functionFacts(entry, { timed, pending }) {
  const calls = ["Calls", formatCount(entry.calls)];
  if (!timed) return [calls];
  if (pending) return [calls, ...["Total", "Self", "Shortest", "Longest"].map((label) => [label, "…"])];
  const bound = entry.partial ? "≥ " : "";
  return [
    calls,
    ["Total", bound + formatTime(entry.total)],
    ["Self", bound + formatTime(entry.self)],
    ["Shortest", entry.min < 0 ? "–" : formatTime(entry.min)],
    ["Longest", entry.min < 0 ? "–" : formatTime(entry.max)],
  ];
}
