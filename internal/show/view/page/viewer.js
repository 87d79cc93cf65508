// Puts the page together, and keeps its parts in step.

const PAN_PIXELS = 120;

class Viewer {
  /** @param {TraceData} data */
  constructor(data) {
    this.data = data;
    const calls = new Forest(data.timeline, data);
    const paths = new Forest(data.flame, data);
    const tickLabel = data.timed ? formatInstant : (/** @type {number} */ n) => (n ? plural(n, "call") : "0");
    /** @type {Chart} */
    this.timeline = new Chart(byId("timeline"), calls, tickLabel, (span) => this.select(this.timeline, span));
    /** @type {Chart} */
    this.flame = new Chart(byId("flame"), paths, tickLabel, (span) => this.select(this.flame, span));
    this.tree = new CallTree(calls, (span) => this.select(this.timeline, span), (span) => this.zoomTo(span));
    this.table = new FunctionTable(data, (index) => this.selectFunction(index), (index) => this.zoomToLongest(index));
    this.searchBox = /** @type {HTMLInputElement} */ (byId("search"));
    this.showSummary();
    this.listen();
    this.showTab("timeline");
    this.showTab(calls.size ? "calls" : "functions");
    for (const id of ["charts", "splitter", "calls-tab"]) byId(id).hidden = calls.size === 0;
  }

  showSummary() {
    const { data } = this;
    byId("command").textContent = data.command;
    byId("command").title = data.command;
    /** @type {(n: number, noun: string) => HTMLElement} */
    const countItem = (n, noun) => element("li", "", element("b", "", formatCount(n)), ` ${nounFor(n, noun)}`);
    const items = [countItem(data.calls, "call"), countItem(data.functions.length, "function")];
    if (data.threads) items.push(countItem(data.threads, "thread"));
    if (data.timed) items.unshift(element("li", "", element("b", "", formatTime(data.duration))));
    byId("facts").append(...items);
    byId("notes").append(...data.notes.map((note) => element("li", "", note)));
    this.showOverview();
  }

  showOverview() {
    byId("details").replaceChildren(...describeTrace(this.data, (index) => this.selectFunction(index)));
  }

  /** The chart in sight. */
  chart() {
    return this.flame.host.hidden ? this.timeline : this.flame;
  }

  /** @param {string} id of a tab's panel */
  showTab(id) {
    const chosen = byId(`${id}-tab`);
    if (chosen.hidden) return;
    for (const tab of chosen.parentElement?.querySelectorAll("button") ?? []) {
      tab.setAttribute("aria-selected", String(tab === chosen));
      tab.tabIndex = tab === chosen ? 0 : -1;
      byId(tab.id.replace("-tab", "")).hidden = tab !== chosen;
    }
    for (const { list } of [this.tree, this.table]) list.reveal(list.selected);
    this.countMatches();
  }

  /**
   * @param {Chart} chart
   * @param {number} span
   */
  select(chart, span) {
    const { forest } = chart;
    chart.reveal(span);
    if (chart === this.timeline) this.tree.reveal(span);
    this.table.list.reveal(forest.functionOf(span));
    const followedLink = byId("details").contains(document.activeElement);
    byId("details").replaceChildren(...describeSpan(forest, span, (other) => this.select(chart, other)));
    if (followedLink) chart.host.focus();
    byId("spoken").textContent = `${forest.name(span)}, ${forest.extent(span)}`;
    this.countMatches();
  }

  /** @param {number} index */
  selectFunction(index) {
    this.showTab("functions");
    this.table.list.reveal(index);
    this.table.list.host.focus();
    byId("details").replaceChildren(
      ...describeFunction(this.data, index),
      ...describeNeighbours(this.data, index, (other) => this.selectFunction(other)),
    );
  }

  /** @param {number} span */
  zoomTo(span) {
    this.showTab("timeline");
    this.select(this.timeline, span);
    this.timeline.fit(span);
  }

  /** @param {number} index of a function */
  zoomToLongest(index) {
    const chart = this.chart();
    const { length } = chart.forest.columns;
    let longest = -1;
    for (let span = 0; span < chart.forest.size; span++) {
      if (chart.forest.functionOf(span) === index && (longest < 0 || length[span] > length[longest])) longest = span;
    }
    if (longest < 0) return void byId("details").append(element("p", "", "The chart shows none of its calls on their own."));
    this.select(chart, longest);
    chart.fit(longest);
  }

  search() {
    const search = new Search(this.searchBox.value, this.data.functions);
    for (const chart of [this.timeline, this.flame]) {
      const { forest } = chart;
      chart.found = search.query ? Uint8Array.from(forest.parent, (_, span) => Number(search.matches(forest, span))) : null;
      chart.redraw();
    }
    this.tree.query = search.query;
    this.tree.refresh();
    this.table.search = search;
    this.table.refresh();
    this.countMatches();
  }

  /** The spans that match in the chart in sight. */
  matches() {
    const found = this.chart().found ?? new Uint8Array();
    return [...found.keys()].filter((span) => found[span]);
  }

  countMatches() {
    const matches = this.matches();
    const position = matches.indexOf(this.chart().selected) + 1;
    const functions = this.table.list.items.length;
    let text = functions ? plural(functions, "function") : "no match";
    if (matches.length) text = `${position ? `${formatCount(position)} of` : ""} ${formatCount(matches.length)}${position ? "" : " found"}`;
    byId("matches").textContent = this.chart().found ? text.trim() : "";
  }

  /** @param {boolean} backwards */
  nextMatch(backwards) {
    const chart = this.chart();
    const matches = backwards ? this.matches().reverse() : this.matches();
    const span = matches.find((span) => (backwards ? span < chart.selected : span > chart.selected)) ?? matches[0];
    if (span !== undefined) {
      this.select(chart, span);
      chart.enlarge(span);
    } else if (this.table.list.items.length) this.selectFunction(this.table.list.items[0]);
  }

  /** @param {boolean} dark */
  setTheme(dark) {
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    this.chart().redraw();
  }

  /** @param {string} key */
  shortcut(key) {
    const goTo = (/** @type {string} */ tab, /** @type {HTMLElement} */ host) => {
      this.showTab(tab);
      host.focus();
    };
    /** @type {Record<string, (() => void) | undefined>} */
    const actions = {
      1: () => goTo("timeline", this.timeline.host),
      2: () => goTo("flame", this.flame.host),
      3: () => goTo("calls", this.tree.list.host),
      4: () => goTo("functions", this.table.list.host),
      0: () => this.chart().reset(),
      w: () => this.chart().zoom(1.6),
      s: () => this.chart().zoom(1 / 1.6),
      a: () => this.chart().pan(-PAN_PIXELS),
      d: () => this.chart().pan(PAN_PIXELS),
      t: () => this.setTheme(document.documentElement.dataset.theme !== "dark"),
      "/": () => this.searchBox.focus(),
      "?": () => Reflect.get(byId("keys"), "showModal").call(byId("keys")),
    };
    return actions[{ "+": "w", "=": "w", "-": "s" }[key] ?? key.toLowerCase()];
  }

  listen() {
    const dark = matchMedia("(prefers-color-scheme: dark)");
    dark.addEventListener("change", () => this.setTheme(dark.matches));
    for (const [id, key] of Object.entries({ theme: "t", help: "?", "zoom-in": "w", "zoom-out": "s", "zoom-reset": "0" })) {
      byId(id).addEventListener("click", () => this.shortcut(key)?.());
    }
    for (const pair of [["timeline", "flame"], ["calls", "functions"]]) {
      pair.forEach((id, i) => this.listenToTab(id, pair[1 - i]));
    }
    this.searchBox.addEventListener("input", () => this.search());
    document.addEventListener("keydown", (event) => this.onKey(event));
    listenToSplitter(byId("splitter"), byId("charts"));
  }

  /**
   * @param {string} id
   * @param {string} other the tab beside it
   */
  listenToTab(id, other) {
    const tab = byId(`${id}-tab`);
    tab.addEventListener("click", () => this.showTab(id));
    tab.addEventListener("keydown", (event) => {
      if (event.key !== "ArrowLeft" && event.key !== "ArrowRight") return;
      this.showTab(other);
      byId(`${other}-tab`).focus();
    });
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || byId("keys").hasAttribute("open")) return;
    if (event.target === this.searchBox) {
      if (event.key === "Enter") this.nextMatch(event.shiftKey);
      if (event.key === "Escape" && !this.searchBox.value) this.chart().host.focus();
      return;
    }
    if (event.key === "Escape") return this.showOverview();
    const action = this.shortcut(event.key);
    if (!action) return;
    event.preventDefault();
    action();
  }
}

/**
 * @param {HTMLElement} splitter
 * @param {HTMLElement} upper the pane whose height it sets
 */
function listenToSplitter(splitter, upper) {
  let percent = 0;
  const resize = (/** @type {number} */ wanted) => {
    percent = Math.max(15, Math.min(wanted, 85));
    upper.style.height = `${percent}%`;
    splitter.setAttribute("aria-valuenow", percent.toFixed(0));
  };
  resize(56);
  splitter.addEventListener("pointerdown", (event) => splitter.setPointerCapture(event.pointerId));
  splitter.addEventListener("pointermove", (event) => {
    const panes = byId("panes").getBoundingClientRect();
    if (splitter.hasPointerCapture(event.pointerId)) resize((100 * (event.clientY - panes.top)) / panes.height);
  });
  splitter.addEventListener("keydown", (event) => resize(percent + ({ ArrowUp: -5, ArrowDown: 5 }[event.key] ?? 0)));
}

document.documentElement.dataset.theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";

/** Settles once the page is usable. */
const viewer = loadData().then((data) => new Viewer(data));
viewer.catch((error) => byId("notes").append(element("li", "", `This page could not be shown: ${error}`)));
