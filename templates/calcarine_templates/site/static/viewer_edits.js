// The physician's edits in the EEG viewer: saving one, deciding on an episode, and adding a page.

const { tell, whileBusy, clock, ask, spans, startMarking, startPhases } = window.calcarine;
const [decision, adding] = ["decision", "adding"].map((id) => document.getElementById(id));
const { episode: select, reason } = decision.elements;
const { caption } = adding.elements;
const CONFLICT = 409;
const CAUGHT_UP = "The study was changed since you opened it, and nothing was saved now. The viewer shows it as it is: look, then save again.";

// A reason waits with the episode that it was typed for, and is not left standing for another.
const reasons = new Map();
let viewer;

// Someone else's edit need not cost a reload, which would lose what was typed.
async function explained(error) {
  if (error.status !== CONFLICT) return error.message;
  const before = viewer.given.edits;
  try {
    await viewer.reread();
  } catch {
    return error.message;
  }
  if (viewer.given.edits === before) return error.message;
  return CAUGHT_UP;
}

// `clear` empties the form. It is called only once the edit is saved.
function save(form, path, body, done, clear) {
  return whileBusy(form, async () => {
    try {
      const saved = await ask(`${viewer.address}/${path}`, { edits: viewer.given.edits, ...body });
      viewer.given.edits = saved.edits;
    } catch (error) {
      tell(form, await explained(error));
      return;
    }
    clear();
    tell(form, "");
    viewer.paper.focus();
    await viewer.reread().catch(viewer.complain);
    viewer.say("where", done);
  });
}

// For an edit that is about the page on the screen.
function isShown(form) {
  const shown = viewer.isSettled();
  if (!shown) tell(form, "Wait until the page is shown.");
  return shown;
}

function listEpisodes() {
  const { view, episodes, cursor } = viewer.now();
  const inView = [...episodes.entries()].filter(
    ([, e]) => view && e.recording === view.recording && e.at_s < view.start_s + view.seconds && e.end_s > view.start_s,
  );
  const before = select.value;
  select.replaceChildren(...inView.map(([place, e]) => new Option(`${clock(e.at_s)} ${e.label}`, place)));
  const [pointed] = inView.find(([place]) => `${place}` === before) ?? inView.find(([, e]) => e.at_s === cursor?.at_s) ?? inView[0] ?? [""];
  if (!inView.length) select.append(new Option("None", ""));
  select.value = pointed;
  showReason();
  decision.firstElementChild.disabled = !inView.length;
}

function showReason() {
  const typed = reasons.get(select.value) ?? "";
  if (reason.value !== typed) reason.value = typed;
}

function decide(confirmed) {
  if (!isShown(decision)) return;
  const place = select.value;
  const clear = () => {
    reasons.delete(place);
    showReason();
  };
  const body = { episode: +place, confirmed };
  if (confirmed) save(decision, "episodes", body, "The episode is confirmed.", clear);
  else save(decision, "episodes", { ...body, reason: reason.value }, "The episode is dismissed.", clear);
}

function addPage() {
  if (!isShown(adding)) return;
  const { view, perRow } = viewer.now();
  const body = { view, per_row: +perRow.toPrecision(2), caption: caption.value };
  save(adding, "pages", body, "This page is in the report.", () => adding.reset());
}

function onSubmit(form, work) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    work();
  });
}

// Returns what the viewer needs of the edits: their keys, and what to list and to draw.
function startEdits(opened) {
  viewer = opened;
  const marking = startMarking(viewer, save);
  const hasReasons = () => [...reasons.values()].some((text) => text.trim());
  const phases = startPhases(viewer, hasReasons);
  const change = () => select.value && marking.change(+select.value);
  select.addEventListener("change", showReason);
  reason.addEventListener("input", () => reasons.set(select.value, reason.value));
  decision.elements.confirm.addEventListener("click", () => decide(true));
  decision.elements.change.addEventListener("click", change);
  onSubmit(decision, () => decide(false));
  onSubmit(adding, addPage);
  addEventListener("beforeunload", (event) => {
    if (caption.value.trim() || hasReasons() || spans.isUnsaved()) event.preventDefault();
  });
  return {
    listEpisodes,
    forgetChoice: () => (select.value = ""),
    draft: spans.draft,
    keys: { ...spans.keys, ...marking.keys, ...phases.keys, r: change, c: () => decision.elements.confirm.focus(), d: () => reason.focus(), a: () => caption.focus() },
  };
}

Object.assign(window.calcarine, { startEdits });
