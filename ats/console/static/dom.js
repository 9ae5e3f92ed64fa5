// Elements are made only here, and a string only ever becomes a text node.

// `h("p.soft", {title: "..."}, ...children)`. Children that are null or false are left out.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag || "div");
  element.className = classes.join(" ");
  if (children[0]?.constructor === Object) {
    const { onclick, onchange, oninput, ...attributes } = children.shift();
    Object.assign(element, { onclick, onchange, oninput });
    for (const [name, value] of Object.entries(attributes)) {
      if (value) element.setAttribute(name, value);
    }
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

// A second tap that was meant for what stood here before must not land on this.
export function armed(control) {
  control.disabled = true;
  setTimeout(() => (control.disabled = false), 600);
  return control;
}

export const byId = (id) => document.getElementById(id);

const TONES = ["pass", "fail", "inconc", "error", "warning", "running"];
export const tone = (verdict) => (TONES.includes(verdict) ? verdict : "none");
export const badge = (verdict, text = verdict) => h(`span.badge.${tone(verdict)}`, text);

export const place = (step) =>
  ({ preamble: "Preamble", postamble: "Postamble" })[step] ?? `Step ${step}`;

export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export const when = (started) =>
  new Date(started).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export const link = (view, fields = {}) => `#${view}?${new URLSearchParams(fields)}`;

let fading;

// A note that is not `lasting` goes by itself.
export function note(text, lasting = false) {
  clearTimeout(fading);
  fill(byId("alert"), text).hidden = !text;
  if (text && !lasting) fading = setTimeout(note, 6000);
}
