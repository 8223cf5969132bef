// A form about a stretch of the recording, and the pointer and the keys that set its ends.
// Episodes and phases each have one. Only one is open at a time.

const { tell, clock, shareAt } = window.calcarine;
const LEAST_DRAG_PX = 6;
let current = null;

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

// The time at a share of the page's width.
function timeAt(viewer, share) {
  const { view, end_s } = viewer.now();
  return Math.min(end_s, view.start_s + Math.min(1, Math.max(0, share)) * view.seconds);
}

class SpanForm {
  // While it is open: {recording, start_s, end_s}, and whatever else its owner gave.
  subject = null;
  #asOpened = "";

  // `noun` is what it marks. The form has the boxes `from` and `to`, and the button `cancel`.
  constructor(form, viewer, noun) {
    Object.assign(this, { form, viewer, noun });
    form.addEventListener("input", viewer.paint);
    form.elements.cancel.addEventListener("click", () => {
      if (this.isBusy()) return;
      this.close();
      viewer.paper.focus();
    });
  }

  #filled() {
    return JSON.stringify([...new FormData(this.form)].map(([name, value]) => [name, value.trim()]));
  }

  span() {
    const { from, to } = this.form.elements;
    return { start_s: timeOf(from, this.subject.start_s), end_s: timeOf(to, this.subject.end_s) };
  }

  // Null, with a word to the reader, if a time cannot be read.
  checkedSpan() {
    const span = this.span();
    if (!Number.isNaN(span.start_s + span.end_s)) return span;
    tell(this.form, "Write a time as minutes and seconds, such as 2:05 or 2:05.5.");
    return null;
  }

  isUnsaved() {
    return this.subject !== null && this.#filled() !== this.#asOpened;
  }

  isBusy() {
    return this.form.ariaBusy === "true";
  }

  // Whether the page on the screen is of the recording that the form is about.
  isOnScreen() {
    return this.subject.recording === this.viewer.now().view?.recording;
  }

  // The page on the screen, as the subject of something new.
  page() {
    return { recording: this.viewer.now().view.recording, start_s: timeAt(this.viewer, 0), end_s: timeAt(this.viewer, 1) };
  }

  // `fill` sets its other boxes. Gives false if the reader keeps what is unsaved.
  open(subject, fill) {
    if (current?.isBusy()) return false;
    if (current?.isUnsaved() && !confirm(`The ${current.noun} that you were marking is not saved, and will be lost. Go on?`)) return false;
    current?.close();
    [current, this.subject] = [this, subject];
    const { from, to } = this.form.elements;
    [from.value, to.value] = [written(subject.start_s), written(subject.end_s)];
    fill();
    this.#asOpened = this.#filled();
    this.form.hidden = false;
    tell(this.form, "");
    this.viewer.paint();
    return true;
  }

  close() {
    current = this.subject = null;
    this.form.reset();
    this.form.hidden = true;
    this.viewer.paint();
  }

  setEnds(...times_s) {
    const { from, to } = this.form.elements;
    [from.value, to.value] = times_s.toSorted((a, b) => a - b).map(written);
    this.viewer.paint();
  }

  setToEdge(name, share) {
    if (!this.isOnScreen()) return;
    const { elements } = this.form;
    elements[name].value = written(timeAt(this.viewer, share));
    this.viewer.paint();
    this.viewer.say("where", `The ${this.noun} is marked from ${elements.from.value} to ${elements.to.value}.`);
  }

  // The end that stays where it is, when the pointer moves the nearer one.
  fartherEnd(at_s) {
    const ends_s = Object.values(this.span()).filter(Number.isFinite);
    return ends_s.toSorted((a, b) => Math.abs(b - at_s) - Math.abs(a - at_s))[0] ?? at_s;
  }
}

// With no form open, a drag calls `begin`. While one is, a drag or a click moves the nearer end.
// Nothing happens on the press itself, since a finger may be about to scroll.
function followPointer(viewer, begin) {
  const canvas = viewer.paper.firstElementChild;
  const pointed = (event) => timeAt(viewer, shareAt(canvas, event));
  let press = null;
  canvas.addEventListener("pointerdown", (event) => {
    press = null;
    if (event.button || !viewer.isSettled() || shareAt(canvas, event) < 0) return;
    if (current && (current.isBusy() || !current.isOnScreen())) return;
    press = { x: event.clientX, fixed_s: current?.fartherEnd(pointed(event)) ?? pointed(event), dragged: false };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!press || !viewer.now().view) return;
    press.dragged ||= Math.abs(event.clientX - press.x) >= LEAST_DRAG_PX;
    if (!press.dragged) return;
    if (!current) begin();
    current?.setEnds(press.fixed_s, pointed(event));
  });
  canvas.addEventListener("pointerup", (event) => {
    if (press && current?.isOnScreen()) current.setEnds(press.fixed_s, pointed(event));
    press = null;
  });
  canvas.addEventListener("pointercancel", () => (press = null));
}

const spans = {
  followPointer,
  // What is drawn over the page.
  draft: () => current && { recording: current.subject.recording, ...current.span() },
  isUnsaved: () => current?.isUnsaved() ?? false,
  keys: { f: () => current?.setToEdge("from", 0), t: () => current?.setToEdge("to", 1) },
};

Object.assign(window.calcarine, { SpanForm, spans });
