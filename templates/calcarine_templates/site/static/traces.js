// A VEP's averages laid over one another, and the single sweeps of one response.

const { colours, surface, clock, roundStep, ask, keepPlace, choose } = window.calcarine;
const root = document.querySelector("#traces");
const visits = JSON.parse(root.dataset.visits);
const [chosen, sweepsForm] = ["#chosen", "#sweeps"].map((id) => document.querySelector(id));
const [FROM_MS, TO_MS] = [-50, 400];
// Told apart by people who do not see red or green, too.
const HUES = ["#000000", "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#b38600", "#56b4e9"];
let singles = null;

// Axes with positive up, as in the report. Returns a function that draws a trace on them.
function axes(canvas, height, [low, high]) {
  const sheet = surface(canvas, height);
  const [left, right, top, bottom] = [46, sheet.width - 14, 22, height - 36];
  const x = (ms) => left + ((ms - FROM_MS) / (TO_MS - FROM_MS)) * (right - left);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
  const step = roundStep((high - low) / 9);
  for (let n = Math.ceil(low / step); n * step <= high; n++) {
    sheet.line(left, y(n * step), right, y(n * step), n ? "#e6eaed" : colours.rule);
    if (root.dataset.unit || !n) sheet.write(`${+(n * step).toPrecision(3)}`.replace("-", "−"), left - 6, y(n * step), colours.muted, "right");
  }
  for (let ms = FROM_MS; ms <= TO_MS; ms += 50) {
    sheet.line(x(ms), top, x(ms), bottom, ms ? "#e6eaed" : colours.muted);
    sheet.write(`${ms}`.replace("-", "−"), x(ms), bottom + 11, colours.muted, "center");
  }
  sheet.write("ms", (left + right) / 2, bottom + 27, colours.muted, "center");
  sheet.write(`${root.dataset.unit || "No unit"}, positive up`, left, 9);
  return ({ start_ms, step_ms, values, peak_ms }, colour, ...look) => sheet.within(left, top, right - left, bottom - top, () => {
    sheet.curve(values.length, (n) => x(start_ms + n * step_ms), (n) => y(values[n]), colour, ...look);
    const level = peak_ms && y(values[Math.round((peak_ms - start_ms) / step_ms)]);
    // The tick stands clear of the peak, so that the peak's shape can be seen.
    if (peak_ms) sheet.line(x(peak_ms), level - 16, x(peak_ms), level - 5, colour, 2);
  });
}

function extent(traces) {
  const ends = traces.reduce(([low, high], { values }) => [Math.min(low, ...values), Math.max(high, ...values)], [0, 0]);
  const room = 0.1 * (ends[1] - ends[0]) || 1;
  return [ends[0] - room, ends[1] + room];
}

// A run has its response's colour, an earlier visit a dashed line.
function drawAverages() {
  let hue = -1;
  let run = 0;
  const lines = [...chosen.querySelectorAll("input")].map((box) => {
    const trace = visits[box.dataset.visit].overlays[box.value];
    [hue, run] = trace.is_run ? [hue, run + 1] : [hue + 1, 0];
    const dash = trace.is_run ? (run > 1 ? [run - 1, 3] : []) : +box.dataset.visit ? [4 + 3 * box.dataset.visit, 4] : [];
    const look = [HUES[hue % HUES.length], trace.is_run ? 1 : 2.2, dash];
    surface(box.nextElementSibling, 10).line(0, 5, 26, 5, ...look);
    return box.checked && [trace, ...look];
  }).filter(Boolean);
  const draw = axes(document.querySelector("#averages"), 400, extent(lines.map(([trace]) => trace)));
  for (const line of lines) draw(...line);
}

function drawSweeps() {
  const { response, kept, rejected, one } = sweepsForm.elements;
  const all = (singles?.sweeps ?? []).map((sweep, place) => ({ ...singles, ...sweep, place }));
  const shown = all.filter((sweep) => (sweep.rejected ? rejected : kept).checked);
  if (singles) one.max = Math.max(0, shown.length - 1);
  const picked = shown[one.value];
  // The kept ones set the scale, so that one huge artifact does not flatten them.
  const scaled = [...shown.filter((sweep) => !sweep.rejected), ...(picked ? [picked] : [])];
  const average = visits[0].overlays.find((trace) => trace.has_sweeps && `${trace.response}` === response.value);
  const draw = axes(document.querySelector("#singles"), 360, extent([average, ...(kept.checked ? scaled : shown)]));
  for (const sweep of shown) draw(sweep, sweep.rejected ? `${colours.critical}88` : "#56626e30", 0.8);
  if (picked) draw(picked, "#0072b2", 2);
  draw(average, "#000", 2.5);
  if (singles) describe(picked, all);
}

function describe(sweep, all) {
  const rejected = all.filter((each) => each.rejected).length;
  document.querySelector("#kept").textContent = `(${all.length - rejected})`;
  document.querySelector("#rejected").textContent = `(${rejected})`;
  const told = document.querySelector("#one");
  if (!sweep) return told.replaceChildren();
  const href = `/studies/${root.dataset.study}/eeg?at=${sweep.marker_s}&recording=${sweep.recording}`;
  const link = Object.assign(document.createElement("a"), { href, textContent: clock(sweep.marker_s) });
  told.replaceChildren(`Sweep ${sweep.place + 1}, at `, link, sweep.rejected ? `, rejected: ${sweep.rejected}.` : ", kept.");
}

async function fetchSweeps() {
  const { response } = sweepsForm.elements;
  const wanted = response.value;
  const told = document.querySelector("#one");
  [singles, told.textContent] = [null, "Reading the sweeps…"];
  for (const id of ["#kept", "#rejected"]) document.querySelector(id).textContent = "";
  drawSweeps();
  const url = `/api/v1/studies/${root.dataset.study}/sweeps?response=${wanted}&version=${root.dataset.version}`;
  const answer = await ask(url).catch((error) => error);
  if (wanted !== response.value) return;
  if (answer instanceof Error) told.textContent = answer.message;
  else singles = answer;
  drawSweeps();
}

// A trace is known by its visit and its name, since another visit may have come in between.
function nameOf(box) {
  const { study_id, overlays } = visits[box.dataset.visit];
  const { name } = overlays.findLast((trace, place) => place <= box.value && !trace.is_run);
  return `${study_id} ${name} ${overlays[box.value].name}`;
}

function remember() {
  const ticked = Object.fromEntries([...chosen.querySelectorAll("input")].map((box) => [nameOf(box), box.checked]));
  const { response, kept, rejected, one } = sweepsForm?.elements ?? {};
  keepPlace({ ticked, sweeps: sweepsForm && { response: response.value, kept: kept.checked, rejected: rejected.checked, one: one.value } });
}

// After a reload, or Back.
function resume({ ticked, sweeps }) {
  for (const box of chosen.querySelectorAll("input")) box.checked = ticked[nameOf(box)] ?? box.checked;
  if (!sweepsForm || !sweeps) return;
  const { response, kept, rejected, one } = sweepsForm.elements;
  choose(response, sweeps.response);
  [kept.checked, rejected.checked, one.max, one.value] = [sweeps.kept, sweeps.rejected, sweeps.one, sweeps.one];
}

if (chosen) {
  if (history.state?.ticked) resume(history.state);
  root.addEventListener("input", remember);
  chosen.addEventListener("change", drawAverages);
  addEventListener("resize", drawAverages);
  drawAverages();
}
if (sweepsForm) {
  sweepsForm.addEventListener("input", ({ target }) => (target.name === "response" ? fetchSweeps() : drawSweeps()));
  addEventListener("resize", drawSweeps);
  fetchSweeps();
}
