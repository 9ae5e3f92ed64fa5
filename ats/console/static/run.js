// One run, under way or over: its cases, and the chart of one of them.
import { get, post } from "./api.js";
import { Chart } from "./chart.js";
import { armed, badge, fill, h, link, note, when } from "./dom.js";
import { deviceName } from "./runs.js";

// Within this many pixels of the end, the chart scrolls as it grows.
const NEAR = 80;

export class RunView {
  constructor(fields) {
    this.name = fields.get("name") ?? "";
    // Without a case that the operator picked, the view goes with the run.
    this.picked = fields.get("case");
    this.cases = new Map();
    this.offset = 0;
    this.top = h(".top");
    this.tabs = h("nav.cases", { "aria-label": "Cases" });
    this.pane = h(".pane", h("p.soft", "Getting ready…"));
    this.element = h(".run", this.top, this.tabs, this.pane);
    this.pane.onscroll = () => {
      const { scrollHeight, scrollTop, clientHeight } = this.pane;
      const isAtEnd = scrollHeight - scrollTop - clientHeight < NEAR;
      this.isAtEnd = isAtEnd || (this.isAtEnd && scrollTop >= this.scrollTop);
      this.scrollTop = scrollTop;
    };
    // A prompt takes room from the chart.
    new ResizeObserver(() => this.keepUp()).observe(this.pane);
  }

  async update(state) {
    const mine = state.run === this.name ? state : {};
    this.isLive = mine.running;
    // A run that this console did not start may be growing too.
    if (mine.begun !== false && (this.isLive || !this.isOver || !this.hasReport)) {
      const { rows, next, more, report } = await get("rows", { run: this.name, offset: this.offset });
      Object.assign(this, { offset: next, isBehind: more, hasReport: report });
      for (const row of rows) this.take(row);
    }
    this.drawTop(mine);
    this.drawCases();
  }

  take(row) {
    const entry = this.cases.get(row.case);
    switch (row.kind) {
      case "run":
        this.head = row;
        this.isDemonstration = row.device === "reference";
        for (const [id, title] of row.planned) this.cases.set(id, { id, title, rows: [] });
        return;
      case "reference-ue":
        this.isDemonstration = true;
        return;
      case "damaged":
        this.isDamaged = true;
        return;
      case "resumed":
      case "run-end":
        this.isOver = row.kind === "run-end";
        this.wasStopped = row.interrupted;
        return;
      case "not-run":
        if (entry) entry.obstacle = row.reason;
        return;
      case "case":
        // A case that was cut short and run again shows only its last attempt.
        this.current = { id: row.case, title: row.title, rows: [row] };
        this.cases.set(row.case, this.current);
        break;
      case "case-end":
        if (entry) entry.verdict = row.verdict;
      // falls through
      default:
        entry?.rows.push(row);
    }
    // The record does not tell when the guard timer stops, but each of these follows that.
    if (["step", "prompt", "verdict", "checklist", "case-end"].includes(row.kind)) this.timer = null;
    if (row.kind === "timer" && row.name === "t_Guard") this.timer = row.action === "start" && row;
  }

  // The time that the device has left, if the case waits for it.
  guard(state) {
    if (!state.running || state.run !== this.name || !this.timer || this.head.clock !== "real") return;
    const [{ at, time }] = this.current.rows;
    const seconds = this.timer.duration;
    return { seconds, left: at + this.timer.time - time + seconds - state.now };
  }

  drawTop({ running, stops, trouble }) {
    const key = [running, stops, trouble, !!this.head, this.hasReport, this.isDemonstration, this.isDamaged, this.isOver].join();
    if (key === this.topKey) return;
    this.topKey = key;
    const { head } = this;
    const ended = this.isOver ? (this.wasStopped ? "Stopped" : "Finished") : "Not finished";
    const status = running ? (stops ? "Stopping" : "Running") : ended;
    const stop = (at_once) => post("stop", { run: this.name, at_once }).catch((e) => note(e.message));
    // The reference UE must not stand in for a device whose folder is elsewhere.
    const canRepeat = head?.device === "reference" || (head?.device === "external" && head.folder);
    const report = `/report?${new URLSearchParams({ run: this.name })}`;
    fill(
      this.top,
      h(
        ".about",
        h("h1", head ? deviceName(head.device, head.name) : "New run"),
        h("small", h("b.status", status), head && ` · ${when(head.started)}`, head?.strict && " · strict", h("span.wide", ` · ${this.name}`)),
      ),
      h(
        ".tools",
        running && !stops && h("button.danger", { onclick: () => stop(false) }, "Stop"),
        running && stops === 1 && armed(h("button.danger", { onclick: () => stop(true) }, "Stop at once")),
        !running && canRepeat && h("a.button", { href: this.again() }, "Run again"),
        !running && this.hasReport && h("a.button.primary", { href: report, target: "_blank", rel: "noopener" }, "Report"),
      ),
      this.isDemonstration && h("p.remark", head.note, head.fault && ` It has the fault ${head.fault}.`),
      this.isDamaged && h("p.box.fail", "Lines of this record are damaged, and are not shown."),
      trouble && h("p.box.fail", trouble),
    );
    if (!running && !head) fill(this.pane);
  }

  // The cases that did not pass, or else all.
  again() {
    const all = [...this.cases.values()];
    const left = all.filter(({ verdict, obstacle }) => verdict !== "pass" && !obstacle);
    const cases = (left.length ? left : all).map(({ id }) => ["case", id]);
    const strict = this.head.strict ? [["strict", ""]] : [];
    return link("new", [["device", this.head.folder ?? ""], ...cases, ...strict]);
  }

  state(entry) {
    if (entry.verdict) return entry.verdict;
    if (entry === this.current) return this.isLive ? "running" : "unfinished";
    return this.isLive && !entry.obstacle ? "waiting" : "not run";
  }

  drawCases() {
    const all = [...this.cases.values()];
    const wrong = all.find(({ verdict }) => verdict && verdict !== "pass");
    const shown = this.cases.get(this.picked) ?? (this.isLive ? this.current : (wrong ?? this.chart?.entry)) ?? all[0];
    if (!shown || (this.isBehind && !this.picked)) return;
    const key = [shown.id, ...all.map((entry) => this.state(entry))].join();
    if (key !== this.tabsKey) {
      this.tabsKey = key;
      fill(this.tabs, all.map((entry) => this.tab(entry, entry === shown)));
      this.tabs.querySelector(".here").scrollIntoView({ block: "nearest", inline: "nearest" });
    }
    if (this.chart?.entry !== shown) {
      this.chart = new Chart(this.name, shown);
      fill(this.pane, this.chart.element).scrollTop = 0;
      this.isAtEnd = this.state(shown) === "running";
    }
    const hasGrown = this.chart.grow(this.state(shown));
    if (hasGrown && shown.verdict && this.isAtEnd) {
      // The verdict and its reasons are at the top.
      this.isAtEnd = false;
      this.pane.scrollTop = 0;
    } else if (hasGrown) this.keepUp();
  }

  keepUp() {
    if (this.isAtEnd && this.isLive && !this.chart?.entry.verdict) this.pane.scrollTop = this.pane.scrollHeight;
  }

  tab(entry, isShown) {
    const onclick = () => {
      this.picked = this.state(entry) === "running" ? null : entry.id;
      history.replaceState(null, "", link("run", { name: this.name, case: this.picked ?? "" }));
      this.drawCases();
    };
    return h(`button${isShown ? ".here" : ""}`, { onclick, title: entry.title }, h("span", entry.id), badge(this.state(entry)));
  }
}
