// The EEG viewer: which page is wanted, fetching it and its neighbours, and the keys.

const { clock, ask, drawPage, drawBand, drawStrip, fittingSensitivity, shareAt, keepPlace, habitsOf, keepHabits, choose, startEdits } = window.calcarine;
const [root, form, paper, band, strip, trouble] = ["viewer", "controls", "paper", "band", "strip", "trouble"].map((id) => document.getElementById(id));
const controls = form.elements;
const given = JSON.parse(root.dataset.given);
const { reader } = root.dataset;
const MONTAGES = { longitudinal: "Longitudinal bipolar", transverse: "Transverse bipolar", average: "Average", recorded: "As recorded" };
const KEPT_PAGES = 24;
const UNFINISHED = ["queued", "running"];
const ASK_EVERY_MS = 1000;
const LEAD_IN = 0.2;
const USUAL_SENSITIVITY = +controls.sensitivity.value;
// These go with the reader to the next study. The sensitivity and the notch suit one recording.
const HABITS = ["montage", "seconds", "highpass_hz", "lowpass_hz"];
const SETTINGS = [...HABITS, "recording", "sensitivity", "notch_hz"];

const pages = new Map();
let outline;
let edits; // only for a physician, until the report is signed
let start_s = 0;
let cursor = null; // a moment that a link or a step pointed to: {recording, at_s, label}
let drawn = null; // the page on the screen, which may lag behind the one that is wanted
let perRow = 0;
let turning = false;
let fitting = null; // true while a step waits for its page; false once the reader has chosen a sensitivity

const recording = () => outline.recordings[controls.recording.value];
const seconds = () => +controls.seconds.value;
const lastStart = () => Math.max(0, Math.ceil(recording().end_s - seconds()));
const option = (value, text) => new Option(text, value);
const isPointed = (view) => cursor?.recording === view.recording && cursor.at_s >= view.start_s && cursor.at_s <= view.start_s + view.seconds;
const say = (id, text) => (document.getElementById(id).textContent = text);

function urlOf(from_s) {
  const query = new URLSearchParams({ version: given.version, start_s: from_s });
  for (const name of ["recording", "seconds", "montage", "highpass_hz", "lowpass_hz", "notch_hz"]) {
    if (controls[name].value) query.set(name, controls[name].value);
  }
  return `${root.dataset.study}/eeg/page?${query}`;
}

function fetched(url) {
  const page = pages.get(url) ?? ask(url);
  pages.delete(url);
  pages.set(url, page);
  page.catch(() => pages.delete(url));
  if (pages.size > KEPT_PAGES) pages.delete(pages.keys().next().value);
  return page;
}

function complain(error) {
  Object.assign(trouble, { hidden: !error, textContent: error?.message ?? "" });
}

const within = (from_s) => Math.min(lastStart(), Math.max(0, Math.floor(from_s)));

// One request at a time: a held key or a drag asks next for wherever it has got to.
async function show(from_s = start_s) {
  start_s = within(from_s);
  remember();
  if (turning) return;
  turning = true;
  paper.ariaBusy = "true";
  for (let url; url !== urlOf(start_s); ) {
    url = urlOf(start_s);
    drawn = await fetched(url).then((page) => (complain(null), page), (error) => (complain(error), null));
    draw();
  }
  turning = false;
  paper.ariaBusy = "false";
  for (const turns of drawn ? [1, -1, 2] : []) fetched(urlOf(within(start_s + turns * seconds())));
}

function draw() {
  paper.firstElementChild.hidden = !drawn;
  document.getElementById("usual").hidden = HABITS.every(isUsual);
  edits?.listEpisodes();
  if (!drawn) return say("where", "No page is shown.");
  const { view } = drawn;
  const shown = outline.recordings[view.recording];
  const pointed = isPointed(view);
  if (fitting && pointed) fit();
  describe(shown, pointed);
  paint();
}

// A finding's waves may be too large to read. Small ones are never enlarged: low voltage must look low.
function fit() {
  const steps = [...controls.sensitivity.options].map(({ value }) => +value);
  const needed = fittingSensitivity(paper.firstElementChild, drawn);
  const chosen = needed > 1.5 * USUAL_SENSITIVITY ? (steps.find((step) => step >= needed) ?? steps.at(-1)) : USUAL_SENSITIVITY;
  controls.sensitivity.value = chosen;
  fitting = null;
  remember();
}

function phasesOf(number) {
  const own = outline.phases.filter((phase) => phase.recording === number);
  return own.map((phase) => ({ ...phase, name: outline.phase_names[phase.kind], brief: outline.phases_in_brief[phase.kind] }));
}

function paint() {
  if (!drawn) return;
  const shown = outline.recordings[drawn.view.recording];
  const cursor_s = isPointed(drawn.view) ? cursor.at_s : null;
  const phases = phasesOf(drawn.view.recording);
  drawBand(band, phases, drawn.view, paper.clientWidth);
  drawStrip(strip, shown, phases, drawn.view);
  perRow = drawPage(paper.firstElementChild, drawn, { ...shown, sensitivity: +controls.sensitivity.value, cursor_s, draft: edits?.draft() });
}

function describe({ file, started, clock_until_s, end_s, montages, faults }, pointed) {
  const { view, marks } = drawn;
  const span = `${clock(view.start_s)} to ${clock(Math.min(end_s, view.start_s + view.seconds))} of ${clock(end_s)}`;
  say("where", `${span}${pointed && cursor.label ? ` · ${cursor.label}` : ""}`);
  // The rig's own clock, in whatever zone it kept.
  const wall = started && view.start_s < clock_until_s && new Date(Date.parse(`${started.slice(0, 19)}Z`) + 1000 * view.start_s).toISOString().slice(11, 19);
  const omitted = montages[view.montage];
  say("about", [
    `· ${file}${wall ? `, at ${wall} by its clock` : ""}.`,
    fitting !== false && +controls.sensitivity.value > USUAL_SENSITIVITY ? `Reduced to ${controls.sensitivity.value} µV/mm, for the finding to fit.` : "",
    isUsual("highpass_hz") && isUsual("lowpass_hz") ? "" : `The filters are not the usual ${usual("highpass_hz")} to ${usual("lowpass_hz")} Hz.`,
    omitted.length ? `Not in this montage: ${omitted.slice(0, 8).join(", ")}${omitted.length > 8 ? ` and ${omitted.length - 8} more` : ""}.` : "",
    drawn.rows.some((row) => row.scale === "fitted") ? "↕ Fitted to its row, positive up." : "",
    Object.keys(faults).length ? `Faulty (!): ${Object.entries(faults).slice(0, 8).map((pair) => pair.join(" ")).join(", ")}.` : "",
  ].join(" "));
  const labels = [...new Set(marks.map((mark) => mark.label))].slice(0, 12);
  paper.firstElementChild.ariaLabel = `${MONTAGES[view.montage]}, ${span}. Marked: ${labels.join("; ") || "nothing"}.`;
  const phases = phasesOf(view.recording).filter((phase) => phase.start_s < view.start_s + view.seconds && phase.end_s > view.start_s);
  band.ariaLabel = `Phases on this page: ${phases.map(({ name }) => name).join(", ") || "none"}.`;
  Object.assign(strip, { ariaValueMax: Math.ceil(end_s), ariaValueNow: view.start_s, ariaValueText: span });
}

// The address names only the time, so that a colleague who is sent it reads with their own settings.
function remember() {
  const number = +controls.recording.value;
  const address = new URLSearchParams({ at: start_s + Math.floor(LEAD_IN * seconds()) });
  if (isPointed({ recording: number, start_s, seconds: seconds() })) address.set("at", cursor.at_s);
  if (number) address.set("recording", number);
  const settings = Object.fromEntries(SETTINGS.map((name) => [name, controls[name].value]));
  // A finding's label is left out: it may be a note that names the patient.
  const pointed = cursor && { recording: cursor.recording, at_s: cursor.at_s };
  keepPlace({ settings, start_s, fitting, cursor: pointed }, `?${address}`);
}

function listMontages() {
  const [before, names] = [controls.montage.value, Object.keys(recording().montages)];
  controls.montage.replaceChildren(...names.map((name) => option(name, MONTAGES[name])));
  choose(controls.montage, before || habitsOf(reader).montage);
}

const isUsual = (name) => controls[name].value === usual(name);

function usual(name) {
  const { options } = controls[name];
  return ([...options].find((each) => each.defaultSelected) ?? options[0]).value;
}

function takeUsual() {
  for (const name of HABITS) controls[name].value = usual(name);
  keepHabits(reader, {});
  paper.focus();
  show();
}

function goTo(moment) {
  cursor = moment;
  if (moment.stop) edits?.forgetChoice();
  fitting ??= true;
  controls.recording.value = moment.recording;
  listMontages();
  show(moment.at_s - Math.floor(LEAD_IN * seconds()));
}

// From the finding that was stepped to while it is in view, and else from the page itself.
function step(way) {
  const here = +controls.recording.value;
  const inView = isPointed({ recording: here, start_s, seconds: seconds() });
  const from_s = inView ? cursor.at_s : start_s;
  const after = (stop) => stop.recording - here || stop.at_s - from_s || (inView ? 0 : 1);
  const { stops } = outline;
  const known = inView ? stops.indexOf(cursor.stop) : -1;
  const place = known >= 0 ? known + way : way > 0 ? stops.findIndex((s) => after(s) > 0) : stops.findLastIndex((s) => after(s) < 0);
  const stop = stops[place];
  if (stop) goTo({ ...stop, stop, label: `Finding ${place + 1} of ${stops.length}: ${stop.label}` });
  else say("where", stops.length ? `There is no ${way > 0 ? "later" : "earlier"} finding.` : "Nothing was flagged at a particular time.");
}

function shift(select, by, round = false) {
  const count = select.options.length;
  select.selectedIndex = round ? (select.selectedIndex + by) % count : Math.min(count - 1, Math.max(0, select.selectedIndex + by));
  changed(select);
}

function changed(select) {
  if (HABITS.includes(select.name)) keepHabits(reader, { ...habitsOf(reader), [select.name]: select.value });
  if (select === controls.sensitivity) return (fitting = false), remember(), draw();
  if (select === controls.recording) return listMontages(), show(0);
  if (select === controls.seconds && drawn && isPointed({ ...drawn.view, start_s })) goTo(cursor);
  else show();
}

const KEYS = {
  ArrowRight: (event) => show(start_s + (event.shiftKey ? 1 : seconds())),
  ArrowLeft: (event) => show(start_s - (event.shiftKey ? 1 : seconds())),
  Home: () => show(0),
  End: () => show(Infinity),
  ArrowUp: () => shift(controls.sensitivity, -1),
  ArrowDown: () => shift(controls.sensitivity, 1),
  "+": () => shift(controls.seconds, -1),
  "-": () => shift(controls.seconds, 1),
  m: () => shift(controls.montage, 1, true),
  n: () => step(1),
  p: () => step(-1),
  u: takeUsual,
};

// After an edit, the reader's own or a colleague's.
async function reread() {
  outline = await ask(`${root.dataset.study}/eeg?version=${given.version}`);
  given.edits = outline.edits;
  cursor &&= { ...cursor, label: "" };
  pages.clear();
  await show();
}

// Until the version in view has been measured.
async function measured() {
  const notice = document.getElementById("measuring");
  let status = await ask(root.dataset.study);
  while (status.version === given.version && UNFINISHED.includes(status.state)) {
    notice.hidden = false;
    await new Promise((done) => setTimeout(done, ASK_EVERY_MS));
    status = await ask(root.dataset.study);
  }
  notice.hidden = true;
  if (status.state === "failed") throw new Error("The study could not be measured. Go back to the report to see why.");
}

// Goes on to a version that is of the same patient and the same recordings.
async function follow({ version }) {
  given.version = version;
  await reread();
  await measured();
  await reread();
}

// Follows the newest version, if the heading would name the same patient. Gives whether it did.
async function catchUp() {
  const fresh = new DOMParser().parseFromString(await (await fetch(location.href)).text(), "text/html");
  const [theirs, ours] = [fresh, document].map((each) => each.querySelector(".whose h1")?.textContent);
  if (theirs !== ours) return false;
  const { version } = JSON.parse(fresh.getElementById("viewer").dataset.given);
  const { recordings } = await ask(`${root.dataset.study}/eeg?version=${version}`);
  const filesOf = (each) => JSON.stringify(each.map(({ file, end_s }) => [file, end_s]));
  if (filesOf(recordings) !== filesOf(outline.recordings)) return false;
  await follow({ version });
  return true;
}

// What the physician's edits may see of the viewer, and do with it.
const forEdits = {
  address: root.dataset.study, given, paper, say, complain, paint, reread, follow, catchUp, goTo,
  isSettled: () => !turning && drawn !== null,
  now: () => ({
    view: drawn?.view, end_s: outline.recordings[drawn?.view.recording]?.end_s, cursor, perRow,
    episodes: outline.episodes, phases: outline.phases, phase_names: outline.phase_names,
  }),
};

function listen() {
  form.addEventListener("change", ({ target }) => changed(target));
  form.addEventListener("click", (event) => KEYS[event.target.dataset.key]?.(event));
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") return paper.focus();
    const key = event.key.length === 1 ? event.key.toLowerCase().replace("=", "+") : event.key;
    // In a list only up and down choose, so that paging goes on after a filter was changed.
    const theirs = event.target.matches("input") || (event.target.matches("select") && /Up|Down/.test(key));
    if (theirs || event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, key)) return;
    event.preventDefault();
    KEYS[key](event);
  });
  const point = (event) => event.buttons === 1 && show(shareAt(strip, event) * recording().end_s - seconds() / 2);
  strip.addEventListener("pointerdown", (event) => (strip.setPointerCapture(event.pointerId), point(event)));
  strip.addEventListener("pointermove", (event) => strip.hasPointerCapture(event.pointerId) && point(event));
  paper.addEventListener("scroll", paint);
  new ResizeObserver(() => requestAnimationFrame(paint)).observe(paper);
  edits = startEdits?.(forEdits);
  Object.assign(KEYS, edits?.keys);
}

// After a reload, or Back. A new version of the study may no longer have that recording.
function resume(place) {
  if (!Array.from(controls.recording.options, ({ value }) => value).includes(place?.settings?.recording)) return false;
  controls.recording.value = place.settings.recording;
  listMontages();
  for (const name of SETTINGS) choose(controls[name], place.settings[name]);
  ({ cursor, fitting } = place);
  show(place.start_s);
  return true;
}

async function open() {
  outline = await ask(`${root.dataset.study}/eeg?version=${given.version}`);
  const readable = [...outline.recordings.entries()].filter(([, each]) => Object.keys(each.montages).length);
  if (!readable.length) throw new Error("This study has no signal to page through. A table of averages holds none.");
  controls.recording.append(...readable.map(([number, each]) => option(number, each.file)));
  controls.recording.parentElement.hidden = readable.length < 2;
  controls.notch_hz.value = outline.mains_hz ?? "";
  const [number, { end_s }] = readable.find(([n]) => n === given.recording) ?? readable[0];
  if (given.recording !== null && number !== given.recording) throw new Error("The study has no such recording.");
  listen();
  paper.focus();
  if (resume(history.state)) return;
  for (const [name, value] of Object.entries(habitsOf(reader))) {
    if (HABITS.includes(name)) choose(controls[name], value);
  }
  const outside = given.at < 0 || given.at > end_s ? `${given.at} s is outside the recording.` : "";
  goTo({ recording: number, at_s: Math.min(end_s, Math.max(0, given.at ?? 0)), label: outside });
  if (given.at === null) cursor = fitting = null;
  remember();
}

// Such a page has no form, so nothing typed is lost.
if (UNFINISHED.includes(given.state)) measured().then(() => location.reload(), complain);
open().catch((error) => (complain(error), say("where", "")));
