// The form for adding an episode or changing one, and the pointer and the keys that set its ends.

const { tell, clock, shareAt } = window.calcarine;
const form = document.getElementById("marking");
const { from, to, label, seizure_like: seizureLike } = form.elements;
const LEAST_DRAG_PX = 6;

let viewer;
let save;
// While the form is open: {recording, place, start_s, end_s, asOpened}. A new episode has no place.
let subject = null;

function written(seconds) {
  const tenths = Math.round(10 * seconds);
  return `${clock(tenths / 10)}.${tenths % 10}`;
}

// Takes 1:02:05.5, 2:05 and 125,5. Anything else is NaN.
function secondsIn(text) {
  const plain = text.trim().replace(",", ".");
  if (!/^(\d+(:[0-5]?\d){1,2}|\d+)(\.\d+)?$/.test(plain)) return NaN;
  return plain.split(":").reduce((sum, part) => 60 * sum + +part, 0);
}

// An end that was left alone keeps its exact time, so that renaming moves nothing.
function timeOf(input, opened_s) {
  if (input.value === written(opened_s)) return opened_s;
  return secondsIn(input.value);
}

const span = () => ({ start_s: timeOf(from, subject.start_s), end_s: timeOf(to, subject.end_s) });
const filled = () => JSON.stringify([from.value, to.value, label.value.trim(), seizureLike.checked]);
const isUnsaved = () => subject !== null && filled() !== subject.asOpened;
const isBusy = () => form.ariaBusy === "true";

// What is drawn over the page.
function draft() {
  return subject && { recording: subject.recording, ...span() };
}

function open(heading, { recording, place, start_s, end_s, name = "", seizure_like = false }) {
  if (isBusy() || (isUnsaved() && !confirm("The episode that you were marking is not saved, and will be lost. Go on?"))) return;
  [from.value, to.value, label.value, seizureLike.checked] = [written(start_s), written(end_s), name, seizure_like];
  subject = { recording, place, start_s, end_s, asOpened: filled() };
  form.querySelector("legend").textContent = heading;
  form.hidden = false;
  tell(form, "");
  label.focus();
  label.select();
  viewer.paint();
}

function close() {
  subject = null;
  form.reset();
  form.hidden = true;
  viewer.paint();
}

// The time at a share of the page's width.
function timeAt(share) {
  const { view, end_s } = viewer.now();
  return Math.min(end_s, view.start_s + Math.min(1, Math.max(0, share)) * view.seconds);
}

function add() {
  const { view } = viewer.now();
  if (subject && subject.place === undefined) label.focus();
  else if (view) open("New episode", { recording: view.recording, start_s: timeAt(0), end_s: timeAt(1) });
}

function change(place) {
  const episode = viewer.now().episodes[place];
  if (subject?.place === place) label.focus();
  else open(`Change the episode at ${clock(episode.at_s)}`, { ...episode, place, start_s: episode.at_s });
}

// Whether the page on the screen is of the recording that the form is about.
const isOnScreen = () => subject !== null && subject.recording === viewer.now().view?.recording;

function setEnds(...times_s) {
  [from.value, to.value] = times_s.toSorted((a, b) => a - b).map(written);
  viewer.paint();
}

function setToEdge(input, share) {
  if (!isOnScreen()) return;
  input.value = written(timeAt(share));
  viewer.paint();
  viewer.say("where", `The episode is marked from ${from.value} to ${to.value}.`);
}

// The end that stays where it is, when the pointer moves the nearer one.
function fartherEnd(at_s) {
  const ends_s = Object.values(span()).filter(Number.isFinite);
  return ends_s.toSorted((a, b) => Math.abs(b - at_s) - Math.abs(a - at_s))[0] ?? at_s;
}

// A drag marks a new episode. While the form is open, a drag or a click moves the nearer end.
// Nothing happens on the press itself, since a finger may be about to scroll.
function followPointer(canvas) {
  const pointed = (event) => timeAt(shareAt(canvas, event));
  let press = null;
  canvas.addEventListener("pointerdown", (event) => {
    press = null;
    if (event.button || isBusy() || !viewer.isSettled() || (subject && !isOnScreen()) || shareAt(canvas, event) < 0) return;
    press = { x: event.clientX, fixed_s: pointed(event), dragged: false };
    if (subject) press.fixed_s = fartherEnd(press.fixed_s);
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!press || !viewer.now().view) return;
    press.dragged ||= Math.abs(event.clientX - press.x) >= LEAST_DRAG_PX;
    if (!press.dragged) return;
    if (!subject) add();
    setEnds(press.fixed_s, pointed(event));
  });
  canvas.addEventListener("pointerup", (event) => {
    if (press && isOnScreen()) setEnds(press.fixed_s, pointed(event));
    press = null;
  });
  canvas.addEventListener("pointercancel", () => (press = null));
}

function submit(event) {
  event.preventDefault();
  const body = { ...span(), label: label.value, seizure_like: seizureLike.checked };
  const { recording, place } = subject;
  if (Number.isNaN(body.start_s + body.end_s)) tell(form, "Write a time as minutes and seconds, such as 2:05 or 2:05.5.");
  else if (place === undefined) save(form, "episodes/addition", { ...body, recording }, "The episode is added.", close);
  else save(form, "episodes/change", { ...body, episode: place }, "The episode is changed.", close);
}

function cancel() {
  if (isBusy()) return;
  close();
  viewer.paper.focus();
}

function startMarking(opened, saving) {
  [viewer, save] = [opened, saving];
  form.addEventListener("submit", submit);
  form.addEventListener("input", viewer.paint);
  form.elements.cancel.addEventListener("click", cancel);
  followPointer(viewer.paper.firstElementChild);
  return { change, draft, isUnsaved, keys: { e: add, f: () => setToEdge(from, 0), t: () => setToEdge(to, 1) } };
}

Object.assign(window.calcarine, { startMarking });
