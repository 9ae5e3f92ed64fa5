// Shows the view that the address names, and keeps it up with the bench.
// All state is the server's, so a reload, a second tab or a lost connection needs no more than this.
import { get } from "./api.js";
import { showDock } from "./dock.js";
import { byId, fill, h, link, note } from "./dom.js";
import { RunView } from "./run.js";
import { RunsView } from "./runs.js";
import { SetupView } from "./setup.js";
import { closeSheet } from "./sheet.js";

const BUSY_MS = 250;
const IDLE_MS = 1000;

let view, wake, isLost = false, liveRun;

function route() {
  const [name, query] = location.hash.slice(1).split("?");
  const fields = new URLSearchParams(query);
  closeSheet();
  const View = { run: RunView, runs: RunsView }[name] ?? SetupView;
  view = new View(fields);
  fill(byId("view"), view.element);
  byId("to-new").classList.toggle("here", View === SetupView);
  byId("to-runs").classList.toggle("here", View === RunsView);
  wake?.();
}

async function refresh(shown) {
  const state = await get("state");
  if (isLost) note();
  isLost = false;
  // Whoever opens the console in the middle of a run wants to see it.
  if (state.running && !location.hash) location.replace(link("run", { name: state.run }));
  liveRun = state.running;
  Object.assign(byId("to-live"), { hidden: !liveRun, href: link("run", { name: state.run }) });
  showDock(state, shown.guard?.(state));
  try {
    await shown.update(state);
  } catch (error) {
    if (!error.status) throw error;
    fill(shown.element, h("p.box.fail.lines", error.message));
    shown.update = () => {};
  }
  showDock(state, shown.guard?.(state));
}

async function follow() {
  for (;;) {
    // A view must not get a state that is older than itself, which may lack its run.
    const shown = view;
    try {
      await refresh(shown);
    } catch (error) {
      isLost = true;
      note(error.status ? error.message : `${error.message} Trying again…`, true);
    }
    document.body.classList.toggle("lost", isLost);
    if (shown !== view || (view.isBehind && !isLost)) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, liveRun && !isLost ? BUSY_MS : IDLE_MS);
    });
  }
}

addEventListener("hashchange", route);
for (const name of ["online", "visibilitychange"]) addEventListener(name, () => wake?.());
route();
follow();
