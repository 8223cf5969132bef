// The form for adding an episode or changing one.

const { clock, SpanForm, spans } = window.calcarine;
const form = document.getElementById("marking");
const { label, seizure_like: seizureLike } = form.elements;

let viewer;
let save;
// Its subject has the episode's `place`, unless that is new.
let marked;

function open(heading, { recording, place, start_s, end_s, name = "", seizure_like = false }) {
  const fill = () => ([label.value, seizureLike.checked] = [name, seizure_like]);
  if (!marked.open({ recording, place, start_s, end_s }, fill)) return;
  form.querySelector("legend").textContent = heading;
  label.focus();
  label.select();
}

function add() {
  if (marked.subject && marked.subject.place === undefined) label.focus();
  else if (viewer.now().view) open("New episode", marked.page());
}

function change(place) {
  const episode = viewer.now().episodes[place];
  if (marked.subject?.place === place) label.focus();
  else open(`Change the episode at ${clock(episode.at_s)}`, { ...episode, place, start_s: episode.at_s });
}

function submit(event) {
  event.preventDefault();
  const span = marked.checkedSpan();
  if (!span) return;
  const body = { ...span, label: label.value, seizure_like: seizureLike.checked };
  const { recording, place } = marked.subject;
  const close = () => marked.close();
  if (place === undefined) save(form, "episodes/addition", { ...body, recording }, "The episode is added.", close);
  else save(form, "episodes/change", { ...body, episode: place }, "The episode is changed.", close);
}

function startMarking(opened, saving) {
  [viewer, save] = [opened, saving];
  marked = new SpanForm(form, viewer, "episode");
  form.addEventListener("submit", submit);
  spans.followPointer(viewer, add);
  return { change, keys: { e: add } };
}

Object.assign(window.calcarine, { startMarking });
