// Puts the page together, and keeps its parts in step.

const PAN_PIXELS = 120;
const TABS = [["timeline", "flame"], ["calls", "functions", "callers"]];

class Viewer {
  /** @param {TraceData} data */
  constructor(data) {
    this.data = data;
    data.pending = data.served;
    chooseColours(data.functions);
    const calls = new Forest(data.timeline, data, { ...data });
    const paths = new Forest(data.flame, data, null);
    const tickLabel = data.timed ? formatInstant : (/** @type {number} */ n) => (n ? plural(n, "call") : "0");
    /** @type {Chart} */
    this.timeline = new Chart(byId("timeline"), calls, tickLabel, (span) => this.select(this.timeline, span));
    /** @type {Chart} */
    this.flame = new Chart(byId("flame"), paths, tickLabel, (span) => this.select(this.flame, span));
    this.tree = new CallTree(calls, (span) => this.select(this.timeline, span), (span) => this.zoomTo(span));
    this.table = new FunctionTable(data, (index) => this.selectFunction(index), (index) => this.zoomToLongest(index));
    this.bottomUp = new BottomUpTree(paths, (index) => this.describe(index), (index) => this.zoomToLongest(index));
    this.byThread = false;
    /** @type {CallPlace | null} the call that is selected, which later pictures may have too */
    this.chosen = null;
    this.showsOverview = true;
    /** @type {Server | null} */
    this.server = data.served ? new Server(this) : null;
    /** @type {Finder} */
    this.finder = new Finder(this);
    /** @type {RangeSums} */
    this.sums = new RangeSums(this);
    /** @type {Address} */
    this.address = new Address(this);
    this.showSummary();
    this.listen();
    this.showTab("timeline");
    this.showTab(calls.size ? "calls" : "functions");
    for (const id of ["charts", "splitter", "calls-tab"]) byId(id).hidden = calls.size === 0 && !data.served;
    this.sums.start();
    this.address.restore();
  }

  showSummary() {
    const { data } = this;
    byId("command").textContent = data.command;
    byId("command").title = data.command;
    /** @type {(n: number, noun: string) => HTMLElement} */
    const countItem = (n, noun) => element("li", "", element("b", "", formatCount(n)), ` ${nounFor(n, noun)}`);
    const items = [countItem(this.sums.whole.calls, "call"), countItem(data.functions.length, "function")];
    if (this.sums.whole.threads) items.push(countItem(this.sums.whole.threads, "thread"));
    if (data.timed) items.unshift(element("li", "", element("b", "", formatTime(data.duration))));
    byId("facts").replaceChildren(...items);
  }

  /** @param {string} [failure] */
  showNotes(failure) {
    const notes = [...this.data.notes, ...this.data.limits, ...(failure ? [failure] : [])];
    byId("notes").replaceChildren(...notes.map((note) => element("li", "", note)));
  }

  /** Brings the buttons and the caption of the charts up to date. */
  showControls() {
    const chart = this.chart();
    byId("by-thread").hidden = chart !== this.flame || this.data.threads < 2;
    byId("by-thread").setAttribute("aria-pressed", String(this.byThread));
    byId("fit").hidden = chart.forest.tracks.length < 2;
    byId("fit").setAttribute("aria-pressed", String(chart.fits));
    const flameCaption = this.data.pending ? "The flame graph comes when the calls have been summed." : "";
    // A served page keeps the line, so that the tracks do not jump when a caption comes or goes.
    const whole = this.server ? "No call is merged or left out at this zoom." : "";
    byId("caption").textContent = chart === this.flame ? flameCaption : chart.forest.picture?.caption || whole;
    this.address.save();
  }

  /** @param {Picture} picture */
  showPicture(picture) {
    const forest = new Forest(picture.timeline, this.data, picture);
    const span = this.chosen ? forest.locate(this.chosen) : -1;
    this.timeline.setForest(forest);
    this.timeline.selected = span;
    this.tree.setForest(forest);
    if (span >= 0) this.tree.reveal(span);
    this.finder.mark(this.timeline);
    this.showControls();
  }

  /** Shows the sums that the data now holds. */
  showSums() {
    this.bottomUp.setPaths(new Forest(this.data.flame, this.data, null));
    this.showFlames();
    this.table.refresh();
    this.tree.refresh();
    this.timeline.redraw();
    this.showNotes();
    if (this.showsOverview) this.showOverview();
    else if (this.timeline.selected >= 0) this.describeSpan(this.timeline, this.timeline.selected);
    else if (this.table.list.selected >= 0) this.describe(this.table.list.selected);
  }

  showFlames() {
    this.flame.setForest(this.byThread ? new Forest(this.data.threadFlames, this.data, null) : this.bottomUp.paths);
    this.flame.setBounds();
    this.finder.mark(this.flame);
    this.showControls();
  }

  /** @param {boolean} byThread */
  setByThread(byThread) {
    this.byThread = byThread;
    this.showFlames();
  }

  /** @param {boolean} fits */
  setFits(fits) {
    for (const chart of [this.timeline, this.flame]) {
      chart.fits = fits;
      chart.layOut();
    }
    this.showControls();
  }

  /**
   * Selects a call, once the picture of what is in sight has come.
   * @param {CallPlace} place
   */
  async choose(place) {
    this.chosen = place;
    await this.server?.loadPicture();
    const span = this.timeline.forest.locate(place);
    if (span >= 0 && this.chosen === place) this.select(this.timeline, span);
  }

  /**
   * @param {CallPlace} place
   * @param {number} margin on each side, as a share of the call's length
   */
  async goTo(place, margin) {
    const length = place.length || (this.data.timed ? 200 : 4);
    this.showTab("timeline");
    this.timeline.show(place.start - margin * length, (1 + 2 * margin) * length);
    await this.choose(place);
    // An outline may lack the call, but the picture of its start has it.
    if (place.length && this.timeline.selected < 0 && this.chosen === place) await this.goTo({ ...place, length: 0 }, margin);
  }

  showOverview() {
    this.showsOverview = true;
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
    for (const { list } of [this.tree, this.table, this.bottomUp]) list.reveal(list.selected);
    this.chart().layOut();
    this.showControls();
    this.finder.count();
  }

  /**
   * @param {Chart} chart
   * @param {number} span
   */
  select(chart, span) {
    const { forest } = chart;
    chart.reveal(span);
    if (chart === this.timeline) {
      this.tree.reveal(span);
      this.chosen = forest.placeOf(span);
    }
    this.table.list.reveal(forest.functionOf(span));
    const followedLink = byId("details").contains(document.activeElement);
    this.describeSpan(chart, span);
    if (followedLink) chart.host.focus();
    byId("spoken").textContent = `${forest.name(span)}, ${forest.extent(span)}`;
    this.finder.count();
    this.address.save();
  }

  /**
   * @param {Chart} chart
   * @param {number} span
   */
  describeSpan(chart, span) {
    const { forest } = chart;
    /** @param {number} other a span of the same forest, which the chart may have replaced since */
    const follow = (other) => (chart.forest === forest ? this.select(chart, other) : forest.picture && this.choose(forest.placeOf(other)));
    this.showsOverview = false;
    byId("details").replaceChildren(...describeSpan(forest, span, follow));
    this.server?.completeDetails(forest, span, () => describeSpan(forest, span, follow));
  }

  /** @param {number} index */
  selectFunction(index) {
    this.showTab("functions");
    this.table.list.reveal(index);
    this.table.list.host.focus();
    this.describe(index);
  }

  /** @param {number} index of a function */
  describe(index) {
    this.showsOverview = false;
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
    const { slowest } = this.data.functions[index];
    if (this.server && slowest && chart === this.timeline) return void this.goTo(slowest, 0.02);
    const { length } = chart.forest.columns;
    let longest = -1;
    for (let span = 0; span < chart.forest.size; span++) {
      if (chart.forest.functionOf(span) === index && (longest < 0 || length[span] > length[longest])) longest = span;
    }
    if (longest < 0) return void byId("details").append(element("p", "", "The chart shows none of its calls on their own."));
    this.select(chart, longest);
    chart.fit(longest);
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
      5: () => goTo("callers", this.bottomUp.list.host),
      r: () => this.sums.chooseSelection(),
      x: () => this.sums.choose(null),
      f: () => this.setFits(!this.timeline.fits),
      b: () => this.setByThread(!this.byThread),
      0: () => this.chart().reset(),
      w: () => this.chart().zoom(1.6),
      s: () => this.chart().zoom(1 / 1.6),
      a: () => this.chart().pan(-PAN_PIXELS),
      d: () => this.chart().pan(PAN_PIXELS),
      t: () => this.setTheme(document.documentElement.dataset.theme !== "dark"),
      "/": () => this.finder.box.focus(),
      "?": () => Reflect.get(byId("keys"), "showModal").call(byId("keys")),
    };
    return actions[{ "+": "w", "=": "w", "-": "s" }[key] ?? key.toLowerCase()];
  }

  listen() {
    const dark = matchMedia("(prefers-color-scheme: dark)");
    dark.addEventListener("change", () => this.setTheme(dark.matches));
    const buttons = { theme: "t", help: "?", "zoom-in": "w", "zoom-out": "s", "zoom-reset": "0", range: "x", fit: "f", "by-thread": "b" };
    for (const [id, key] of Object.entries(buttons)) {
      byId(id).addEventListener("click", () => this.shortcut(key)?.());
    }
    for (const group of TABS) group.forEach((_, i) => this.listenToTab(group, i));
    this.timeline.onMove = () => {
      this.server?.loadPicture();
      this.address.save();
    };
    this.timeline.onRange = (range) => this.sums.choose(range);
    document.addEventListener("keydown", (event) => this.onKey(event));
    listenToSplitter(byId("splitter"), byId("charts"), this.timeline.forest.tracks.length > 4 ? 66 : 56);
  }

  /**
   * @param {string[]} group the ids of tabs that stand side by side
   * @param {number} index
   */
  listenToTab(group, index) {
    const tab = byId(`${group[index]}-tab`);
    tab.addEventListener("click", () => this.showTab(group[index]));
    tab.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: group.length - 1, ArrowRight: 1 }[event.key];
      if (!step) return;
      const other = group[(index + step) % group.length];
      this.showTab(other);
      byId(`${other}-tab`).focus();
    });
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || byId("keys").hasAttribute("open")) return;
    if (event.target === this.finder.box) {
      if (event.key === "Enter") this.finder.next(event.shiftKey);
      if (event.key === "Escape" && !this.finder.box.value) this.chart().host.focus();
      return;
    }
    if (event.key === "Escape") {
      this.chosen = null;
      this.timeline.selected = -1;
      this.timeline.redraw();
      this.address.save();
      return this.showOverview();
    }
    const action = this.shortcut(event.key);
    if (!action) return;
    event.preventDefault();
    action();
  }
}

/**
 * @param {HTMLElement} splitter
 * @param {HTMLElement} upper the pane whose height it sets
 * @param {number} percent that height at first
 */
function listenToSplitter(splitter, upper, percent) {
  const resize = (/** @type {number} */ wanted) => {
    percent = Math.max(15, Math.min(wanted, 85));
    upper.style.height = `${percent}%`;
    splitter.setAttribute("aria-valuenow", percent.toFixed(0));
  };
  resize(percent);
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
