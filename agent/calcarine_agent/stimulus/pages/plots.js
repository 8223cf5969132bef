// The technician's traces and averages.

export const TRACE_UV = 100;
export const RUN_COLOURS = ["#174a7c", "#b3541e", "#1e5c32", "#6b3fa0"];
const SHOWN_MS = [-50, 300];

function cleared(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return [context, width, height];
}

// A null among the points leaves a gap.
function line(context, points, colour, thickness = 1) {
  Object.assign(context, { strokeStyle: colour, lineWidth: thickness });
  context.beginPath();
  points.forEach((point, place) => {
    if (point) context[points[place - 1] ? "lineTo" : "moveTo"](...point);
  });
  context.stroke();
}

// EEG has one scale for all rows. Any other signal is fitted to its row.
export function drawTrace(canvas, { trace, unit, step_s: stepS }, seconds) {
  const [context, width, height] = cleared(canvas);
  const reach = unit === "uV" ? TRACE_UV : 1.1 * Math.max(1e-9, ...trace.map(Math.abs));
  const point = (value, place) => [
    width * (1 - ((trace.length - place) * stepS) / seconds),
    (height / 2) * (1 - value / reach),
  ];
  line(context, trace.map((value, place) => (value === null ? null : point(value, place))), "#16202a", 0.7);
}

export function drawAverages(canvas, timesMs, runs) {
  const [context, width, height] = cleared(canvas);
  const largest = Math.max(5, ...runs.flatMap((run) => run.mean_uv ?? []).map(Math.abs));
  const reach = 5 * Math.ceil(largest / 5);
  const x = (ms) => (width * (ms - SHOWN_MS[0])) / (SHOWN_MS[1] - SHOWN_MS[0]);
  const y = (uv) => ((height - 14) / 2) * (1 - uv / reach);
  Object.assign(context, { font: "11px system-ui", fillStyle: "#56626e" });
  line(context, [[0, y(0)], [width, y(0)]], "#d5dbe0");
  for (const ms of [0, 100, 200]) {
    line(context, [[x(ms), 0], [x(ms), y(-reach)]], "#d5dbe0");
    context.fillText(`${ms} ms`, x(ms) - 8, height - 2);
  }
  context.fillText(`+${reach} µV`, 0, 10);
  runs.forEach((run, place) => {
    const points = run.mean_uv?.map((uv, step) => [x(timesMs[step]), y(uv)]) ?? [];
    line(context, points, RUN_COLOURS[place % RUN_COLOURS.length], 1.5);
  });
}
