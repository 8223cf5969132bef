// Drawing a page of EEG, and the strip of the whole recording.

const { colours, surface, clock, roundStep } = window.calcarine;
const PX_PER_MM = 96 / 25.4;
const RIGHT = 10;
const LANE = 15;
const LANES = 3;
const TOP = LANES * LANE + 3;
const FOOT = 20;
const LEAST_PITCH = 13;
const MOST_PITCH = 110;
const TICKS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200];
// In the order in which they claim room for a label.
const LOOKS = {
  episode: colours.critical, note: colours.accent, sharp_transient: colours.critical, gap: colours.muted, join: colours.ink,
  dismissed: colours.muted, rejected: colours.muted, artifact: colours.warning, blink: "#8a6d1d", stimulus: colours.good,
};
const DRAFT = "#0072b2";
const STRIP_LOOKS = {
  episodes: "episode", "set aside": "rejected", transients: "sharp_transient", notes: "note", stimuli: "stimulus", blinks: "blink",
  gaps: "gap", joins: "join", artifacts: "artifact",
};
// As on the report's first page.
const PHASE_LOOKS = {
  calibration: "#d9d9d9", eyes_closed: "#cfe0ee", eyes_open: "#e9f1f8", hyperventilation: "#bfe0c8",
  after_hyperventilation: "#e2f1e6", photic: "#f6e7b0", drowsy: "#e5dcf0", sleep: "#cdbfe3",
};
const BAND = 16;
// The room for the rows' names. On a phone the waves need it more.
function margin() {
  if (innerWidth <= 480) return 68;
  return 96;
}

const lookOf = (mark) => (mark.kind in LOOKS ? mark.kind : "artifact");

function shortened(sheet, text, room, fromEnd = false) {
  let kept = text.slice(...(fromEnd ? [-120] : [0, 120]));
  const whole = () => (kept === text ? text : fromEnd ? `…${kept}` : `${kept}…`);
  while (kept && sheet.widthOf(whole()) > room) kept = fromEnd ? kept.slice(1) : kept.slice(0, -1);
  return whole();
}

// A mark names channels or pairs. A row is its own if it is that pair, or uses that electrode.
function touches(mark, row) {
  return mark.channels.some((name) => name === row.name || row.name.split("–").includes(name));
}

// The middle of each row, in steps of one row, with a little room between the chains.
function places(rows) {
  let at = 0;
  return rows.map((row, n) => (at += n && row.group !== rows[n - 1].group ? 1.4 : 1));
}

// The height of all rows, in the same steps. An ECG's waves reach further down than an EEG's.
function extentOf(rows) {
  if (rows.at(-1).scale === "tenth") return places(rows).at(-1) + 2.7;
  return places(rows).at(-1) + 1.2;
}

function shade(sheet, mark, [left, right], rows, middles, pitch) {
  const bottom = sheet.height - FOOT;
  const colour = LOOKS[lookOf(mark)];
  if (mark.kind === "stimulus") return sheet.line(left, TOP, left, bottom, `${colour}55`);
  if (mark.kind === "note" || mark.kind === "join") return sheet.line(left, TOP, left, bottom, colour, 1, [4, 3]);
  if (mark.kind === "gap") return sheet.box(left, TOP, Math.max(2, right - left), bottom - TOP, colours.rule);
  // An episode's bar is enough: a wash over it would tint the very waves that are to be judged.
  if (["episode", "dismissed", "rejected"].includes(mark.kind)) return;
  rows.forEach((row, n) => {
    if (middles[n] < TOP) return;
    if (touches(mark, row) || (!mark.channels.length && /^Fp|EOG/i.test(row.name))) {
      sheet.box(left, middles[n] - pitch / 2, right - left, pitch, `${colour}1c`);
    }
  });
}

// An episode or a phase that is being marked: a bar below the labels, and a line at each end.
function outlineDraft(sheet, left, right) {
  if (right > left) sheet.box(left, TOP + 1, right - left, 5, DRAFT);
  for (const x of [left, right]) sheet.line(x, TOP, x, sheet.height - FOOT, DRAFT, 2, [7, 4]);
}

// Each mark takes the first lane that has room for its label. With none it keeps only a bar.
function label(sheet, marks, spanOf) {
  const order = Object.keys(LOOKS);
  const taken = Array.from({ length: LANES }, () => []);
  for (const mark of marks.toSorted((a, b) => order.indexOf(lookOf(a)) - order.indexOf(lookOf(b)))) {
    const [left, right] = spanOf(mark);
    const colour = LOOKS[lookOf(mark)];
    const text = shortened(sheet, mark.label, (sheet.width - margin()) / 2);
    const from = Math.min(left, sheet.width - RIGHT - sheet.widthOf(text));
    const to = Math.max(right, from + sheet.widthOf(text)) + 6;
    const lanes = mark.kind === "stimulus" ? [LANES - 1] : [...taken.keys()];
    const lane = lanes.find((n) => taken[n].every(([a, b]) => to <= a || from >= b));
    const y = lane === undefined ? TOP - 1 : (lane + 1) * LANE;
    sheet.box(left, y - 1, Math.max(2, right - left), mark.kind === "episode" ? 3 : 2, colour);
    if (lane === undefined) continue;
    taken[lane].push([from, to]);
    sheet.box(from, y - 14, sheet.widthOf(text), 13, "#ffffffcc");
    sheet.write(text, from, y - 7, colour);
  }
}

function timeAxis(sheet, view, x) {
  const bottom = sheet.height - FOOT;
  const perSecond = x(view.start_s + 1) - x(view.start_s);
  const every = TICKS_S.find((step) => step * perSecond > 64);
  for (let fifth = Math.ceil(5 * view.start_s); fifth <= 5 * (view.start_s + view.seconds); fifth++) {
    const at = Math.round(x(fifth / 5)) + 0.5;
    if (fifth % 5 === 0 || perSecond > 150) sheet.line(at, TOP, at, bottom, fifth % 5 ? "#eef1f3" : colours.rule);
    if (fifth % (5 * every) === 0 && at < sheet.width - 30) sheet.write(clock(fifth / 5), at, bottom + 11, colours.muted, "center");
  }
}

function scaleBar(sheet, perSecond, uvPerPx, calibrated) {
  const uv = roundStep(18 * uvPerPx);
  const [seconds, length] = perSecond > 250 ? [0.1, "100 ms"] : [1, "1 s"];
  const text = `${calibrated ? `${+uv.toPrecision(2)} µV` : "no unit"}, ${length}, negative up`;
  const [right, bottom] = [sheet.width - RIGHT - 6, sheet.height - FOOT - 4];
  const left = right - seconds * perSecond;
  sheet.box(right - sheet.widthOf(text) - 9, bottom - 16, sheet.widthOf(text) + 8, 15, "#ffffffdd");
  sheet.write(text, right - 5, bottom - 8, colours.accent, "right");
  sheet.line(left, bottom, right, bottom, colours.accent, 2);
  sheet.line(right, bottom + 1, right, bottom - uv / uvPerPx, colours.accent, 2);
}

function pitchOf(canvas, rows) {
  const room = canvas.parentElement.clientHeight - TOP - FOOT;
  return Math.min(MOST_PITCH, Math.max(LEAST_PITCH, room / extentOf(rows)));
}

// The µV/mm at which the larger waves of the larger rows reach no further than the next row.
function fittingSensitivity(canvas, { rows }) {
  const upper = (values, share) => Float32Array.from(values, Math.abs).sort()[Math.floor(share * (values.length - 1))] ?? 0;
  const eeg = rows.filter((row) => row.group >= 0).map((row) => upper(row.stretches.flatMap((s) => s.values), 0.97));
  return (upper(eeg, 0.75) / pitchOf(canvas, rows)) * PX_PER_MM;
}

// Returns the voltage between two rows.
function drawPage(canvas, { view, rows, marks }, { sensitivity, calibrated, cursor_s, draft }) {
  const [steps, pitch, room] = [places(rows), pitchOf(canvas, rows), canvas.parentElement.clientHeight];
  // Where rows are too many they scroll, and the labels, the time axis and the scale stay in view.
  canvas.nextElementSibling.style.height = `${Math.max(0, Math.floor(TOP + FOOT + pitch * extentOf(rows) - room))}px`;
  const sheet = surface(canvas, room);
  const middles = steps.map((step) => TOP + (step - 0.2) * pitch - canvas.parentElement.scrollTop);
  const inView = (n) => middles[n] > TOP && middles[n] < room - FOOT - 4;
  const across = sheet.width - margin() - RIGHT;
  const x = (seconds) => margin() + ((seconds - view.start_s) / view.seconds) * across;
  const spanOf = (mark) => [Math.max(margin(), x(mark.start_s)), Math.min(margin() + across, x(mark.end_s))];
  const uvPerPx = sensitivity / PX_PER_MM;
  timeAxis(sheet, view, x);
  sheet.within(margin(), 0, across, sheet.height - FOOT, () => {
    for (const mark of marks) shade(sheet, mark, spanOf(mark), rows, middles, pitch);
    if (draft?.recording === view.recording) outlineDraft(sheet, x(draft.start_s), x(draft.end_s));
    if (cursor_s !== null) sheet.line(x(cursor_s), TOP, x(cursor_s), sheet.height, "#e09b12", 2);
    rows.forEach((row, n) => {
      // Screens count downward, so adding the value draws negative up. A sensor's is no voltage.
      const gain = row.scale === "fitted" ? -0.4 * pitch : 1 / uvPerPx;
      const colour = row.group < 0 ? "#6b3f8f" : row.group % 2 ? colours.accent : colours.ink;
      for (const { start_s, step_s, values } of inView(n) ? row.stretches : []) {
        sheet.curve(values.length, (i) => x(start_s + i * step_s), (i) => middles[n] + gain * values[i], colour, 0.9);
      }
    });
  });
  label(sheet, marks, spanOf);
  rows.forEach((row, n) => {
    const sign = `${{ tenth: " ÷10", fitted: " ↕" }[row.scale] ?? ""}${row.faulty ? " !" : ""}`;
    const name = shortened(sheet, row.name, margin() - 8 - sheet.widthOf(sign), true);
    if (inView(n)) sheet.write(name + sign, margin() - 6, middles[n], row.faulty ? colours.critical : colours.ink, "right");
  });
  for (const [arrow, y, beyond] of [["▲", TOP - 20, (at) => at <= TOP], ["▼", room - 9, (at) => at >= room - FOOT - 4]]) {
    const count = middles.filter(beyond).length;
    if (count) sheet.write(`${arrow} ${count} more`, 4, y, colours.critical);
  }
  scaleBar(sheet, across / view.seconds, uvPerPx, calibrated);
  return pitch * uvPerPx;
}

// A row at the top of a sheet. A phase is named where its name has room.
function phaseRow(sheet, phases, x) {
  sheet.write("phases", margin() - 6, BAND / 2, colours.muted, "right");
  for (const phase of phases) {
    const [left, right] = [Math.max(margin(), x(phase.start_s)), Math.min(sheet.width - RIGHT, x(phase.end_s))];
    if (right <= left) continue;
    sheet.box(left, 1, Math.max(1, right - left - 1), BAND - 2, PHASE_LOOKS[phase.kind]);
    const name = [phase.name, phase.brief].find((text) => sheet.widthOf(text) < right - left - 6);
    if (name) sheet.write(name, left + 3, BAND / 2, colours.ink);
  }
}

// The phases above a page, on its time axis.
function drawBand(canvas, phases, view, width) {
  canvas.hidden = !phases.length;
  if (canvas.hidden) return;
  canvas.style.width = `${width}px`;
  const across = width - margin() - RIGHT;
  phaseRow(surface(canvas, BAND), phases, (seconds) => margin() + ((seconds - view.start_s) / view.seconds) * across);
}

function drawStrip(canvas, { strip, end_s }, phases, view) {
  const rows = Object.entries(strip);
  const top = phases.length ? BAND : 0;
  const down = Math.max(12, top + rows.length * 12);
  const sheet = surface(canvas, down + 17);
  const across = sheet.width - margin() - RIGHT;
  const x = (seconds) => margin() + Math.min(1, seconds / end_s) * across;
  sheet.box(margin(), 0, across, down, colours.wash);
  if (phases.length) phaseRow(sheet, phases, x);
  rows.forEach(([name, spans], n) => {
    sheet.write(name, margin() - 6, top + 12 * n + 6, colours.muted, "right");
    // What is for the physician must show, however brief it is beside the whole.
    const least = ["episodes", "set aside", "transients", "notes"].includes(name) ? 3 : 1;
    for (const [from, to] of spans) sheet.box(x(from), top + 12 * n + 2, Math.max(least, x(to) - x(from)), 8, LOOKS[STRIP_LOOKS[name]]);
  });
  const every = TICKS_S.find((step) => (step / end_s) * across > 70) ?? end_s;
  for (let at = 0; x(at) < sheet.width - 32 && at < end_s; at += every) sheet.write(clock(at), x(at), down + 10, colours.muted, "center");
  const [left, right] = [x(view.start_s), Math.max(x(view.start_s) + 2, x(view.start_s + view.seconds))];
  sheet.box(left, 0, right - left, down, "#174a7c22");
  sheet.curve(5, (n) => [left, right, right, left, left][n], (n) => [1, 1, down, down, 1][n], colours.ink, 1.5);
}

// The share of the time axis at which a pointer stands.
function shareAt(canvas, event) {
  return (event.clientX - canvas.getBoundingClientRect().left - margin()) / (canvas.clientWidth - margin() - RIGHT);
}

Object.assign(window.calcarine, { drawPage, drawBand, drawStrip, fittingSensitivity, shareAt });
