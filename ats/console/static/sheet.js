// What slides over the chart: a message, or the checks of a step. It leaves the prompt in reach.
import { get } from "./api.js";
import { badge, byId, fill, h, place, tone } from "./dom.js";

const sheet = byId("sheet");
let opener;

export function closeSheet() {
  if (sheet.hidden) return;
  sheet.hidden = true;
  opener?.focus({ preventScroll: true });
}
addEventListener("keydown", ({ key }) => key === "Escape" && closeSheet());

async function open(title, content) {
  const body = h(".body", h("p.soft", "Loading…"));
  const close = h("button", { onclick: closeSheet }, "Close");
  opener = document.activeElement;
  fill(sheet, h(".bar", h("h2", { id: "sheet-title" }, title), close), body).hidden = false;
  close.focus();
  fill(body, await content().catch((error) => h("p.box.fail", error.message)));
  body.querySelector(".tree mark")?.scrollIntoView({ block: "center" });
}

const comparison = (field, { expected, received, basis, advisory }) =>
  h(
    "dl.comparison",
    h("dt", field || "value", advisory && [" ", badge("none", "advisory")]),
    h("dd", h("small", "expected"), h("code", expected)),
    h("dd.received", h("small", "received"), h("code", received)),
    basis && h("dd.basis", basis),
  );

export function finding({ verdict = "warning", step, reason, differences = [] }, action) {
  return h(
    `.box.${tone(verdict)}`,
    h("p", badge(verdict), h("b", ` ${place(step)}: `), reason),
    differences.map((difference) => comparison(difference.path.join(" > "), difference)),
    action,
  );
}

export const openChecks = (run, step, offset, last) =>
  open(`${place(step)}: the checks that held`, async () =>
    (await get("checks", { run, offset, last })).map((check) => comparison(check.field, check)),
  );

export const openMessage = (run, { offset, summary, direction }, findings) =>
  open(`${direction === "in" ? "UE → SS" : "SS → UE"}: ${summary}`, async () => {
    const { protocol, transport, local, remote, decoded, raw } = await get("message", { run, offset });
    const wrong = findings.flatMap(({ differences = [] }) => differences.map(({ fields }) => fields.map(String)));
    const ends = local && remote && `; SS ${local.join(" port ")}, UE ${remote.join(" port ")}`;
    const fields = tree(decoded, wrong);
    return [
      h("p.soft", `${protocol} over ${transport}`, ends),
      findings.map((row) => finding(row)),
      h(
        ".halves",
        h("details.tree", { open: true }, h("summary", "Decoded and decrypted"), fields),
        h("details", { open: true }, h("summary", "Raw"), h("pre", raw)),
      ),
    ];
  });

// `wrong` holds the paths of the fields that differ, from `holder` down.
function tree(holder, wrong) {
  const lines = Object.entries(holder ?? {}).map(([name, value]) => {
    const below = wrong.filter(([first]) => first === name).map((path) => path.slice(1));
    const label = Array.isArray(holder) ? `[${name}]` : name;
    const text = brief(value);
    if (text === null) {
      const isWrong = below.some((path) => !path.length);
      return h("li", h(isWrong ? "mark" : "span.name", label), tree(value, below));
    }
    if (below.length) return h("li", h("mark", `${label}: ${text || "(empty)"}`));
    return text && h("li", h("span.name", `${label}: `), text);
  });
  const absent = new Set(wrong.map(([first]) => first).filter((name) => name && !(name in holder)));
  return h("ul", lines, [...absent].map((name) => h("li", h("mark", `${name}: (not present)`))));
}

// A value on one line, or null if it needs several.
function brief(value) {
  if (value === null || typeof value !== "object") return String(value);
  if (Array.isArray(value)) {
    const parts = value.map(brief);
    return parts.includes(null) || parts.join().length > 200 ? null : parts.join("; ");
  }
  const names = Object.keys(value);
  const content = brief(value.content ?? "");
  if (content === null) return null;
  if ("protection" in value) {
    const wasOpened = value.protection === "encrypted" && "content" in value;
    return `${content} (${wasOpened ? "decrypted" : value.protection})`;
  }
  return names.every((name) => name === "name" || name === "content") ? Object.values(value).join("=") : null;
}
