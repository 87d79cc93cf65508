// Keeps what is shown in the fragment of the page's address, so that a link or a reload shows the same.

/** Browsers refuse to change the address many times a second. */
const SAVE_DELAY_MS = 150;

class Address {
  /** @param {Viewer} viewer */
  constructor(viewer) {
    this.viewer = viewer;
    this.timer = 0;
    addEventListener("hashchange", () => this.restore());
  }

  save() {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => history.replaceState(null, "", `#${this.fragment()}`), SAVE_DELAY_MS);
  }

  fragment() {
    const { timeline, chosen, sums, finder, byThread } = this.viewer;
    const isZoomed = timeline.to - timeline.from < timeline.last - timeline.first;
    const [chart, list] = TABS.map((group) => group.slice(1).find((id) => !byId(id).hidden));
    const state = {
      zoom: isZoomed && [Math.floor(timeline.from), Math.ceil(timeline.to)].join("_"),
      range: sums.range?.join("_"),
      call: chosen && [chosen.stack, chosen.depth, chosen.start, chosen.number].join("_"),
      search: finder.box.value,
      chart,
      list,
      flames: byThread && "threads",
      tracks: !timeline.fits && "tall",
    };
    return String(new URLSearchParams(Object.entries(state).flatMap(([name, value]) => (value ? [[name, value]] : []))));
  }

  /** What makes no sense in an address is passed over. */
  restore() {
    const { viewer } = this;
    const state = new URLSearchParams(location.hash.slice(1));
    /** @type {(name: string, count: number) => number[] | null} */
    const numbers = (name, count) => {
      const found = state.get(name)?.split("_").map(Number);
      return found?.length === count && found.every(Number.isSafeInteger) ? found : null;
    };
    ["chart", "list"].forEach((name, i) => viewer.showTab(TABS[i].find((id) => id === state.get(name)) ?? TABS[i][0]));
    viewer.setFits(state.get("tracks") !== "tall");
    viewer.setByThread(state.get("flames") === "threads");
    const [from, to] = numbers("zoom", 2) ?? [viewer.timeline.first, viewer.timeline.last];
    viewer.timeline.show(from, to - from);
    viewer.finder.box.value = state.get("search") ?? "";
    viewer.finder.update();
    viewer.sums.choose(numbers("range", 2));
    const call = numbers("call", 4);
    if (call) viewer.choose({ stack: call[0], depth: call[1], start: call[2], number: call[3], length: 0 });
  }
}
