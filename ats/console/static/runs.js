// The runs so far, the newest first.
import { get } from "./api.js";
import { badge, fill, h, link, when } from "./dom.js";

const KINDS = { reference: "Reference UE", capture: "Capture" };

export const deviceName = (kind, name) => name || KINDS[kind] || "Unnamed device";

export class RunsView {
  constructor() {
    this.element = h(".page");
  }

  async update(state) {
    const key = [state.run, state.running, state.begun].join();
    if (key === this.key) return;
    const runs = await get("runs");
    this.key = key;
    fill(
      this.element,
      h("h2", "Runs"),
      !runs.length && h("p.soft", "There is no run yet."),
      runs.map((run) => card(run, state.running && run.run === state.run)),
    );
  }
}

function card({ run, started, device, verdicts = {} }, isLive) {
  return h(
    "a.choice.earlier",
    { href: link("run", { name: run }) },
    h(
      "span",
      h("b", device ? deviceName(device.kind, device.name) : "No result"),
      h("small", started && `${when(started)} · `, run),
    ),
    h(
      "span.badges",
      isLive
        ? badge("running")
        : Object.entries(verdicts).map(([verdict, number]) => badge(verdict, `${number} ${verdict}`)),
    ),
  );
}
