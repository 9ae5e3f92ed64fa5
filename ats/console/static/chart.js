// The sequence chart of a case. It only ever grows, so what the operator has opened stays open.
import { badge, counted, fill, h, place, tone } from "./dom.js";
import { finding, openChecks, openMessage } from "./sheet.js";

const RANKS = [undefined, "pass", "inconc", "fail", "error"];
const FOLDED = ["preamble", "postamble"];

class Step {
  constructor(run, name) {
    Object.assign(this, { run, name, messages: 0, checks: 0 });
    this.text = h("span.what");
    this.tally = h("small");
    this.outcome = h("span");
    this.rows = h(".rows");
    this.foot = h(".foot");
    const head = [h("b", place(name)), this.text, this.tally, this.outcome];
    this.isFolded = FOLDED.includes(name);
    this.body = this.isFolded ? h("details", h("summary.head", head), this.rows) : h("div", h(".head", head), this.rows);
    this.element = h("section.step", this.body, this.foot);
  }

  count(summary) {
    this.messages += 1;
    if (this.isFolded) fill(this.tally, counted(this.messages, "message"), h("span.latest", ` · ${summary}`));
  }

  judge(verdict) {
    if (RANKS.indexOf(verdict) <= RANKS.indexOf(this.verdict)) return;
    this.verdict = verdict;
    fill(this.outcome, badge(verdict));
    if (verdict !== "pass") this.body.open = true;
  }

  addChecks({ offset, count }) {
    this.checks += count;
    this.first ??= offset;
    this.button ??= this.foot.appendChild(h("button.quiet.checks"));
    this.button.onclick = () => openChecks(this.run, this.name, this.first, offset);
    fill(this.button, `${counted(this.checks, "check")} held`);
  }

  setChecklist(items) {
    this.list ??= this.foot.appendChild(h("ul.checklist"));
    fill(this.list, items.map(({ done, text }) => h(done ? "li.done" : "li.undone", !done && "Not done: ", text)));
  }
}

export class Chart {
  constructor(run, entry) {
    Object.assign(this, { run, entry, drawn: 0, steps: new Map(), arrows: new Map(), left: new Set() });
    this.heading = h("h2");
    this.purposes = h("ul.purposes");
    this.problems = h(".problems");
    this.chart = h(".chart", h(".lanes", h("b", "User"), h("b", "UE"), h("b", "SS")));
    this.notCovered = h("ul.uncovered");
    this.element = h("article", this.heading, h("p.title", entry.title), this.problems, this.purposes, this.chart, this.notCovered);
  }

  // Whether there was anything new.
  grow(state) {
    const { id, rows, obstacle } = this.entry;
    if (state === this.state && this.drawn === rows.length) return false;
    this.state = state;
    fill(this.heading, id, badge(state));
    if (obstacle) fill(this.problems, h("p.box", `Not run: ${obstacle}`));
    this.chart.hidden = !rows.length;
    this.chart.classList.toggle("live", state === "running");
    for (const row of rows.slice(this.drawn)) {
      try {
        this.draw(row);
      } catch {
        this.chart.append(h("p.box.fail", "An event of this record cannot be shown."));
      }
    }
    this.drawn = rows.length;
    this.drawPurposes(rows[0] ?? {});
    return true;
  }

  drawPurposes({ purposes = {}, statements = {} }) {
    const items = Object.entries(purposes).map(([name, steps]) => {
      const ranks = steps.map((step) => RANKS.indexOf(this.steps.get(step)?.verdict));
      const worst = RANKS[Math.max(...ranks)];
      // A purpose passes only if each of its steps did.
      const verdict = worst === "pass" && ranks.includes(0) ? undefined : worst;
      const pending = this.state === "running" ? "open" : "none";
      return h("li", badge(verdict ?? pending), h("span", h("b", `Purpose ${name} `), statements[name] ?? `(step ${steps.join(", ")})`));
    });
    fill(this.purposes, items);
  }

  step(name, isNew) {
    if (isNew || !this.steps.has(name)) {
      this.steps.set(name, new Step(this.run, name));
      this.chart.append(this.steps.get(name).element);
    }
    return this.steps.get(name);
  }

  draw(row) {
    if (row.kind === "case") this.origin = row.time;
    if (row.kind === "not-covered" && !this.left.has(row.text)) {
      this.left.add(row.text);
      this.notCovered.append(h("li", `Not covered: ${row.text}`));
    }
    if (["case", "case-end", "not-covered"].includes(row.kind)) return;
    const step = this.step(row.step, row.kind === "step" && row.step !== this.last && !FOLDED.includes(row.step));
    const add = (...parts) => step.rows.append(h(".row", h("time", `${(row.time - this.origin).toFixed(2)} s`), parts));
    const isQuestion = row.action?.startsWith("saw-");
    switch (row.kind) {
      case "step":
        this.last = row.step;
        return fill(step.text, row.text);
      case "message":
        step.count(row.summary);
        return add(this.arrow(row));
      case "prompt":
        return isQuestion || add(h(".arrow.user.right", row.to === "user" ? "" : `${row.to}: `, row.action));
      case "answer":
        if (isQuestion) return add(h(".arrow.user.left", `${row.action}? ${row.outcome === "broken" ? "unknown" : row.outcome}`));
        return row.outcome === "yes" || add(h(".aside", `${row.action} was not done: ${row.detail}`));
      case "timer":
        if (row.action === "expiry") return add(h(".aside", `Timer ${row.name} expires`));
        // The guard timer restarts at every wait, which says nothing until it expires.
        return row.name === "t_Guard" || add(h(".aside", `Timer ${row.name} starts, ${+row.duration.toFixed(2)} s`));
      case "notice":
        return add(h(".aside", row.text));
      case "alternative":
        return add(h(".aside", `Alternative ${row.name}`));
      case "checks":
        return step.addChecks(row);
      case "checklist":
        return row.items.length > 1 && step.setChecklist(row.items);
      case "verdict":
        step.judge(row.verdict);
        return row.verdict === "pass" || this.report(row, step);
      case "warning":
        return this.report(row, step);
    }
  }

  arrow(row) {
    const findings = [];
    const open = () => openMessage(this.run, row, findings);
    const element = h(
      `button.arrow.${row.direction === "in" ? "right" : "left"}`,
      { onclick: open, title: row.summary },
      h("span.label", row.summary, row.remark && h("span.soft", ` [${row.remark}]`)),
      row.direction === "in" && row.msd && h("small", row.msd),
    );
    this.arrows.set(row.number, { element, findings, open });
    return element;
  }

  // A verdict other than pass stands at its step and at the top, and a warning only at its step.
  report(row, step) {
    const arrow = this.arrows.get(row.about);
    arrow?.findings.push(row);
    arrow?.element.classList.add(tone(row.verdict ?? "warning"));
    const box = () => finding(row, arrow && h("button.quiet", { onclick: arrow.open }, "Open the message"));
    step.foot.append(box());
    if (row.verdict) this.problems.append(box());
  }
}
