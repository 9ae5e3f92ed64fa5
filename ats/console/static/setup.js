// Choosing a device and its cases.
import { get, post } from "./api.js";
import { counted, fill, h, link, note } from "./dom.js";

const MODES = {
  operator: "You work the device",
  at: "Worked by AT commands",
  command: "Worked by a program",
  reference: "A demonstration with the built-in device",
};

export class SetupView {
  constructor(fields) {
    this.device = fields.get("device") ?? localStorage.getItem("device") ?? "";
    this.chosen = new Set(fields.getAll("case"));
    this.cases = [];
    this.devices = h(".devices");
    this.list = h(".choices");
    this.filter = h("input", {
      type: "search",
      placeholder: "Find a case",
      "aria-label": "Find a case",
      oninput: () => this.drawCases(),
    });
    this.strict = h("input", { type: "checkbox", checked: fields.has("strict") });
    this.start = h("button.primary", { disabled: true, onclick: () => this.begin() }, "Start");
    this.element = h(
      ".setup",
      h(
        ".page",
        h("h2", "Device"),
        this.devices,
        h("h2", "Cases"),
        h(
          ".tools",
          this.filter,
          h("button", { onclick: () => this.chooseAll() }, "All"),
          h("button", { onclick: () => (this.chosen.clear(), this.drawCases()) }, "None"),
        ),
        this.list,
      ),
      h(".starter", h("label", this.strict, "Fail on advisory checks"), this.start),
    );
  }

  async update(state) {
    this.isBusy = state.running;
    if (!this.isLoaded) {
      const devices = await get("devices");
      if (!devices.some(({ folder }) => folder === this.device)) this.device = "";
      fill(
        this.devices,
        devices.map((device) => this.deviceCard(device)),
        devices.length === 1 &&
          h("p.soft", "There is no device folder here. ", h("code", "ats init DIR"), " writes one."),
      );
      this.isLoaded = true;
      await this.choose(this.device);
    }
    this.drawStart();
  }

  deviceCard({ folder, title, mode, problem }) {
    const name = { "": "Reference UE", ".": "This folder" }[folder] ?? folder;
    const checked = folder === this.device;
    return h(
      "label.choice",
      h("input", { type: "radio", name: "device", checked, onclick: () => this.choose(folder) }),
      h(
        "span",
        h("b", name),
        problem ? h("small.wrong", "Its files need mending") : [title, MODES[mode]].map((text) => text && h("small", text)),
      ),
    );
  }

  async choose(device) {
    this.device = device;
    this.cases = [];
    localStorage.setItem("device", device);
    const cases = await get("cases", { device }).catch((error) => error);
    if (device !== this.device) return;
    this.problem = cases.message;
    this.cases = this.problem ? [] : cases;
    this.drawCases();
  }

  get found() {
    const words = this.filter.value.toLowerCase().split(/\s+/);
    const fits = ({ id, title }) => words.every((word) => `${id} ${title}`.toLowerCase().includes(word));
    return this.cases.filter(fits);
  }

  get selection() {
    return this.cases.filter(({ id, obstacle }) => !obstacle && this.chosen.has(id)).map(({ id }) => id);
  }

  chooseAll() {
    for (const { id, obstacle } of this.found) if (!obstacle) this.chosen.add(id);
    this.drawCases();
  }

  drawCases() {
    const [open, barred] = [false, true].map((is) => this.found.filter((c) => !!c.obstacle === is));
    fill(
      this.list,
      this.problem
        ? h("p.box.fail.lines", this.problem)
        : !open.length && h("p.soft", "No such case applies to this device."),
      open.map((entry) => this.caseCard(entry)),
      barred.length > 0 &&
        h(
          "details",
          h("summary", `${counted(barred.length, "case")} for other devices`),
          barred.map((entry) => this.caseCard(entry)),
        ),
    );
    this.drawStart();
  }

  caseCard({ id, title, obstacle }) {
    const onchange = ({ target }) => {
      this.chosen[target.checked ? "add" : "delete"](id);
      this.drawStart();
    };
    const checked = !obstacle && this.chosen.has(id);
    return h(
      "label.choice",
      h("input", { type: "checkbox", checked, disabled: !!obstacle, onchange }),
      h("span", h("b", id), h("small", title), obstacle && h("small", `Does not apply: ${obstacle}`)),
    );
  }

  drawStart() {
    const number = this.selection.length;
    const label = number ? `Start ${counted(number, "case")}` : "Choose cases";
    const text = this.isBusy ? "A run is under way" : label;
    // A text that is replaced under a finger would lose the tap.
    if (this.start.textContent !== text) fill(this.start, text);
    this.start.disabled = this.isBusy || this.isStarting || !number;
  }

  async begin() {
    this.isStarting = true;
    this.drawStart();
    try {
      const fields = { device: this.device, cases: this.selection, strict: this.strict.checked };
      location.hash = link("run", { name: (await post("start", fields)).run });
    } catch (error) {
      note(error.message);
    }
    this.isStarting = false;
  }
}
