// The search box. A single page searches what it holds, and a served page asks its server for the next match.

class Finder {
  /** @param {Viewer} viewer */
  constructor(viewer) {
    this.viewer = viewer;
    this.box = /** @type {HTMLInputElement} */ (byId("search"));
    this.search = new Search("", viewer.data.functions);
    /** What the server has said of this text, if it has been asked. */
    this.verdict = "";
    this.position = { part: 0, event: 0 };
    this.request = new AbortController();
    this.box.addEventListener("input", () => this.update());
  }

  update() {
    const { viewer } = this;
    this.request.abort();
    this.verdict = "";
    this.position = { part: 0, event: 0 };
    this.search = viewer.table.search = new Search(this.box.value, viewer.data.functions);
    viewer.tree.query = this.search.query;
    viewer.tree.refresh();
    viewer.table.refresh();
    viewer.bottomUp.setSearch(this.search);
    this.mark(viewer.timeline);
    this.mark(viewer.flame);
    viewer.address.save();
  }

  /** @param {Chart} chart */
  mark(chart) {
    const { forest } = chart;
    const { search } = this;
    chart.found = search.query ? Uint8Array.from(forest.parent, (_, span) => Number(search.matches(forest, span))) : null;
    chart.redraw();
    this.count();
  }

  /** The spans that match in the chart in sight. */
  matches() {
    const found = this.viewer.chart().found ?? new Uint8Array();
    return [...found.keys()].filter((span) => found[span]);
  }

  asksServer() {
    return this.viewer.server !== null && this.viewer.chart() === this.viewer.timeline;
  }

  /** Says what the search does not cover, if there is anything. */
  blindSpot() {
    const { data, flame } = this.viewer;
    if (this.viewer.chart() === flame) return "The flame graph has only the names of functions. The timeline has arguments and messages.";
    if (!data.unsearched || data.served) return "";
    return `Not searched, since this page does not hold them: ${data.unsearched}. cwrap view --serve searches everything.`;
  }

  count() {
    const isSearching = this.search.query !== "";
    byId("unsearched").textContent = isSearching ? this.blindSpot() : "";
    byId("matches").textContent = isSearching ? this.summary() : "";
  }

  summary() {
    if (this.asksServer()) return this.verdict || "Enter to find";
    const matches = this.matches();
    const position = matches.indexOf(this.viewer.chart().selected) + 1;
    const functions = this.search.number ? 0 : this.viewer.table.list.items.length;
    if (position) return `${formatCount(position)} of ${formatCount(matches.length)}`;
    if (matches.length) return `${formatCount(matches.length)} found`;
    if (functions) return plural(functions, "function");
    return this.blindSpot() ? "none shown" : "no match";
  }

  /** @param {boolean} backwards */
  next(backwards) {
    if (this.asksServer()) return void this.askServer(backwards);
    const { viewer } = this;
    const chart = viewer.chart();
    const matches = backwards ? this.matches().reverse() : this.matches();
    const span = matches.find((span) => (backwards ? span < chart.selected : span > chart.selected)) ?? matches[0];
    if (span !== undefined) {
      viewer.select(chart, span);
      chart.enlarge(span);
    } else if (viewer.table.list.items.length) viewer.selectFunction(viewer.table.list.items[0]);
  }

  /** @param {boolean} backwards */
  async askServer(backwards) {
    const { viewer } = this;
    if (!this.search.query || !viewer.server) return;
    /** @param {string} verdict */
    const say = (verdict) => {
      this.verdict = verdict;
      this.count();
    };
    this.request.abort();
    const { signal } = (this.request = new AbortController());
    const question = { text: this.box.value.trim(), ...this.position, ...(backwards && { backwards: 1 }) };
    say("searching");
    /** @type {Hit | null | undefined} */
    const hit = await viewer.server.ask("search", question, signal, (share) => say(`searching ${formatProgress(share)}`));
    if (signal.aborted) return;
    if (!hit) return say(hit === null ? "no match" : "failed");
    this.position = { part: hit.part, event: hit.event };
    await viewer.goTo(hit, 2);
    if (!signal.aborted) say("found");
  }
}
