// The foot of every view: the prompt, or the time that the device has left.
import { post } from "./api.js";
import { armed, byId, fill, h, note } from "./dom.js";

const ACTION = [["yes", "Done", "primary"], ["no", "Cannot be done", "plain"]];
const QUESTION = [["yes", "Yes", "yes"], ["no", "No", "no"], ["unsure", "Cannot tell", "plain"]];

const dock = byId("dock");
const digits = h("span.digits", { role: "timer" });
const bar = h("progress");
let shown, deadline;

export function showDock(state, guard) {
  const { prompt } = state;
  const key = prompt ? `${state.run}/${prompt.number}` : guard && "guard";
  const { left, seconds } = prompt ?? guard ?? {};
  deadline = Date.now() + 1000 * left;
  bar.max = seconds || 1;
  if (key !== shown) {
    shown = key;
    fill(dock, prompt ? promptCard(state.run, prompt) : guard && guardCard());
    document.title = prompt ? "● Your turn – ats console" : "ats console";
    if (prompt && navigator.userActivation?.hasBeenActive) navigator.vibrate?.(150);
  }
  tick();
}

function tick() {
  if (!shown) return;
  const left = Math.max(0, (deadline - Date.now()) / 1000);
  const whole = Math.ceil(left);
  bar.value = left;
  fill(digits, `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`);
  dock.classList.toggle("urgent", left < bar.max / 5);
}
setInterval(tick, 200);

const guardCard = () => h(".guard", h("span", "Waiting for the device"), bar, digits);

function promptCard(run, { number, text, question }) {
  const send = async (reply) => {
    buttons.disabled = reply !== "wait";
    try {
      await post("answer", { run, number, reply });
    } catch (error) {
      note(error.message);
      buttons.disabled = false;
    }
  };
  const buttons = h(
    "fieldset.answers",
    (question ? QUESTION : ACTION).map(([reply, label, look]) =>
      h(`button.${look}`, { onclick: () => send(reply) }, label),
    ),
  );
  return h(
    ".prompt",
    h("p.ask", text),
    armed(buttons),
    h(".clock", bar, digits, h("button.quiet", { onclick: () => send("wait") }, "More time")),
  );
}
