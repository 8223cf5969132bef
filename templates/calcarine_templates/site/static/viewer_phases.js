// The form for correcting, adding or removing a phase. Each makes a new version of the study.

const { tell, whileBusy, clock, ask, SpanForm } = window.calcarine;
const form = document.getElementById("phasing");
const { kind, remove } = form.elements;
// It has no name, since choosing a phase to look at is no change.
const list = document.getElementById("phase");
const CONFLICT = 409;
const CAUGHT_UP = "The study was changed since you opened it, and nothing was saved now. The viewer shows it as it is: look, then save again.";
const GONE = "The phase that you were correcting has changed, so yours would be added as a new one.";

let viewer;
let hasReasons;
// Its subject has the `phase` as the form was opened on it, unless that is new.
let marked;

const isSame = (one, other) => ["recording", "kind", "start_s", "end_s"].every((field) => one[field] === other?.[field]);
// A new version numbers its phases anew.
const placeNow = () => viewer.now().phases.findIndex((phase) => isSame(phase, marked.subject.phase));

function listPhases() {
  const { phases, phase_names } = viewer.now();
  const own = [...phases.entries()].filter(([, phase]) => phase.recording === marked.subject.recording);
  const options = own.map(([place, phase]) => new Option(`${clock(phase.start_s)} ${phase_names[phase.kind]}`, place));
  list.replaceChildren(new Option("A new phase", -1), ...options);
  list.value = placeNow();
  remove.hidden = placeNow() < 0;
}

function open(phase) {
  const { recording, start_s, end_s } = phase ?? marked.page();
  const opened = marked.open({ recording, start_s, end_s, phase }, () => {
    const kinds = Object.entries(viewer.now().phase_names).map(([value, name]) => new Option(name, value));
    kind.replaceChildren(new Option("Choose…", ""), ...kinds);
    kind.value = phase?.kind ?? "";
  });
  if (marked.subject) listPhases();
  return opened;
}

// On the phase at the page's middle, or else on any of the page's.
function openInView() {
  const { view, phases, phase_names } = viewer.now();
  if (!view) return;
  if (!Object.keys(phase_names).length) return viewer.say("where", "Wait until the study has been measured.");
  const holding = (from_s, to_s) => phases.find((p) => p.recording === view.recording && p.start_s <= to_s && p.end_s > from_s);
  const middle_s = view.start_s + view.seconds / 2;
  if (marked.subject || open(holding(middle_s, middle_s) ?? holding(view.start_s, view.start_s + view.seconds))) list.focus();
}

function choose() {
  const phase = viewer.now().phases[list.value];
  if (!viewer.now().view) return listPhases();
  if (open(phase) && phase) viewer.goTo({ recording: phase.recording, at_s: phase.start_s, label: "" });
  list.focus();
}

// Another's change, or one's own in a second tab, need not cost what was typed.
async function explained(error) {
  const before = viewer.given.edits;
  if (error.status !== CONFLICT || !(await viewer.catchUp().catch(() => false))) return error.message;
  if (viewer.given.edits === before) return error.message;
  listPhases();
  if (!marked.subject.phase || placeNow() >= 0) return CAUGHT_UP;
  marked.subject.phase = undefined;
  return `${CAUGHT_UP} ${GONE}`;
}

async function save(path, body, done) {
  // The new version numbers its episodes anew too, and a reason must not pass to another.
  if (hasReasons()) return tell(form, "A reason to dismiss an episode is typed and not saved. Dismiss the episode, or clear the reason, first.");
  let queued;
  await whileBusy(form, async () => {
    try {
      queued = await ask(`${viewer.address}/phases/${path}`, { edits: viewer.given.edits, ...body });
    } catch (error) {
      tell(form, await explained(error));
    }
  });
  if (!queued) return;
  marked.close();
  viewer.paper.focus();
  await viewer.follow(queued).then(() => viewer.say("where", `${done} The study was measured again.`), viewer.complain);
}

function submit(event) {
  event.preventDefault();
  const span = marked.checkedSpan();
  if (!span) return;
  const body = { ...span, kind: kind.value };
  if (!kind.value) tell(form, "Choose the kind of phase.");
  else if (placeNow() < 0) save("addition", { ...body, recording: marked.subject.recording }, "The phase is added.");
  else save("change", { ...body, phase: placeNow() }, "The phase is corrected.");
}

function removeIt() {
  const question = `Remove the phase at ${list.selectedOptions[0].text}? The study will be measured again.`;
  if (!marked.isBusy() && confirm(question)) save("removal", { phase: placeNow() }, "The phase is removed.");
}

function startPhases(opened, areReasonsTyped) {
  [viewer, hasReasons] = [opened, areReasonsTyped];
  marked = new SpanForm(form, viewer, "phase");
  form.addEventListener("submit", submit);
  list.addEventListener("change", choose);
  remove.addEventListener("click", removeIt);
  return { keys: { h: openInView } };
}

Object.assign(window.calcarine, { startPhases });
