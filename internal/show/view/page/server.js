// What a served page asks of `cwrap view --serve`. The other side is answers.go.

/** @typedef {CallPlace & {part: number, event: number}} Hit a match, and where the search goes on */
/** @typedef {{heading: string, file: string, line: number, first: number, lines: string[], remark: string}} Excerpt of a source */

class Server {
  /** @param {Viewer} viewer */
  constructor(viewer) {
    this.viewer = viewer;
    /** @type {Promise<void> | null} */
    this.loading = null;
    /** How many damaged stretches the server knows of, and knew of when the picture was asked for. */
    this.holes = this.holesDrawn = 0;
  }

  /**
   * @param {string} question
   * @param {Record<string, string | number>} parameters
   * @param {AbortSignal} [signal]
   * @param {(share: number) => void} [onProgress]
   * @returns {Promise<any>} undefined if it was called off, or has failed, which the page then says
   */
  async ask(question, parameters, signal, onProgress) {
    const { viewer } = this;
    try {
      const query = new URLSearchParams(Object.entries(parameters).map(([name, value]) => [name, String(value)]));
      const response = await fetch(`${question}?${query}`, { signal });
      if (!response.ok) throw new Error(await response.text());
      for await (const line of linesOf(response)) {
        const { progress, error, result, notes = [], holes = 0 } = JSON.parse(line);
        if (error) throw new Error(error);
        if (progress !== undefined) {
          onProgress?.(progress);
          continue;
        }
        if (notes.length > viewer.data.notes.length) {
          viewer.data.notes = notes;
          viewer.showNotes();
        }
        if (holes > this.holes) {
          this.holes = holes;
          this.loadPicture();
        }
        return result;
      }
      throw new Error("the answer breaks off");
    } catch (error) {
      if (!signal?.aborted) viewer.showNotes(`The server could not answer (${error}). Is cwrap view --serve still running?`);
      return undefined;
    }
  }

  /** Settles when the timeline has the picture of what is in sight. Zooms that come meanwhile are asked for as one. */
  loadPicture() {
    return (this.loading ??= this.catchUp().finally(() => (this.loading = null)));
  }

  async catchUp() {
    const { timeline } = this.viewer;
    for (;;) {
      const margin = (timeline.to - timeline.from) / 50;
      const from = Math.max(timeline.first, Math.floor(timeline.from - margin));
      const to = Math.min(timeline.last, Math.ceil(timeline.to + margin));
      if (timeline.forest.picture?.from === from && timeline.forest.picture.to === to && this.holesDrawn === this.holes) return;
      this.holesDrawn = this.holes;
      const picture = await this.ask("picture", { from, to });
      if (!picture) return;
      this.viewer.showPicture(picture);
    }
  }

  /**
   * Adds a call's source lines to the side panel, and what the picture lacks of its arguments and result.
   * @param {Forest} forest
   * @param {number} span
   * @param {() => HTMLElement[]} describe makes the panel anew
   */
  async completeDetails(forest, span, describe) {
    const index = forest.functionOf(span);
    if (index < 0 || !forest.picture) return;
    const panel = byId("details");
    const heading = panel.firstChild;
    const place = forest.placeOf(span);
    const { columns } = forest;
    for (const time of forest.has(span, Flag.unread) ? [place.start, forest.end(span)] : []) {
      /** @type {Picture | undefined} */
      const picture = await this.ask("picture", { from: time, to: time });
      if (!picture || panel.firstChild !== heading) return;
      const same = new Forest(picture.timeline, forest.data, picture).locate(place);
      for (const field of /** @type {const} */ (["text", "result", "place"])) {
        if (same in picture.timeline[field]) columns[field][span] = picture.timeline[field][same];
      }
    }
    /** @type {Excerpt[] | undefined} */
    const excerpts = await this.ask("source", { function: index, stack: place.stack, place: columns.place[span] ?? "" });
    if (!excerpts || panel.firstChild !== heading) return;
    panel.replaceChildren(...describe());
    panel.querySelector("dl")?.after(...excerpts.flatMap(describeExcerpt));
    this.viewer.tree.refresh();
  }
}

/** @param {Response} response */
async function* linesOf(response) {
  const reader = /** @type {ReadableStream<Uint8Array>} */ (response.body).getReader();
  const decoder = new TextDecoder();
  let rest = "";
  for (let chunk = await reader.read(); chunk.value; chunk = await reader.read()) {
    const lines = (rest + decoder.decode(chunk.value, { stream: true })).split("\n");
    rest = lines.pop() ?? "";
    yield* lines;
  }
}
