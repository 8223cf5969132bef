// The technician's window: the signals, each run's average, and the same keys as the screen.

import { drawAverages, drawTrace, RUN_COLOURS, TRACE_UV } from "./plots.js";
import { ask, byId, onKeys, say, sayLost, showRun, write } from "./shared.js";

const LOOK_EVERY_MS = 250;
const AGREEMENT = {
  agree: ["The runs agree.", "good"],
  differ: ["The runs do not agree. Check the gaze and the electrodes, and repeat.", "trouble"],
};
const buttons = Object.fromEntries([...document.querySelectorAll("button")].map((b) => [b.dataset.command, b]));
let isOver = false;
let isRunning = false;

// The child at this place, made with these children of its own if it is not there yet.
function child(parent, place, tag, ...inside) {
  if (!parent.children[place]) {
    parent.appendChild(document.createElement(tag)).append(...inside.map((own) => document.createElement(own)));
  }
  return parent.children[place];
}

function showControls(answer) {
  const { state, run } = answer;
  isOver = state === "finished";
  isRunning = state === "running";
  showRun(answer, "");
  write(buttons.toggle, state === "running" ? "Pause" : "Start");
  buttons.confirm.hidden = !state.startsWith("asks");
  for (const button of Object.values(buttons)) button.disabled = isOver;
  buttons.toggle.disabled ||= !run || state.startsWith("asks");
  buttons.next.disabled ||= !run;
  buttons.repeat.disabled ||= state !== "waiting";
}

function showSignals(view) {
  say("faults", view.faults.join(" "));
  say("blinks", view.blinks ? `Blinks: ${view.blinks.count}.` : "Blinks are not counted: no channel lies near the eyes.");
  byId("blinks").classList.toggle("lit", Boolean(view.blinks?.now));
  const much = view.alpha?.is_much ? ", which is much: are the eyes open and on the mark?" : ".";
  say("alpha", view.alpha ? `Alpha: ${view.alpha.uv} µV${much}` : "");
  byId("alpha").classList.toggle("trouble", Boolean(view.alpha?.is_much));
  write(byId("scale"), `The last ${view.trace_s} s; ±${TRACE_UV} µV, positive up`);
  view.channels.forEach((channel, place) => {
    const [label, state, hum, trace] = child(byId("channels"), place, "tr", "td", "td", "td", "td").children;
    write(label, channel.label);
    write(state, [channel.state, channel.advice].filter(Boolean).join(": "));
    state.className = { good: "good", starting: "" }[channel.state] ?? "trouble";
    write(hum, channel.hum_uv === null ? "" : `${channel.hum_uv} µV`);
    drawTrace(child(trace, 0, "canvas"), channel, view.trace_s);
  });
  const [seen, tried] = view.sensor_saw ?? [0, 0];
  say("timing", tried ? `${view.timing} It saw ${seen} of the last ${tried} stimuli.` : view.timing);
  byId("timing").classList.toggle("trouble", seen < tried / 2);
  say("frames", view.frames ? `${view.dropped} of ${view.frames} frames were dropped.` : "");
}

function told(run, view) {
  if (!run.shown) return "not begun";
  if (!view.lead) return `${run.shown} shown`;
  const enough = run.is_enough ? "Enough sweeps." : `It needs ${view.enough_sweeps - run.kept} more.`;
  return `${run.kept} kept, ${run.rejected} rejected. ${enough}`;
}

function showRuns(view) {
  const averaged = `Averages of ${view.lead}, timed from the markers, positive up. `;
  say("lead", `${view.lead ? averaged : ""}This is a guide: the service's analysis is the result.`);
  view.conditions.forEach(({ name, runs, agreement }, place) => {
    const [title, canvas, lines, verdict] = child(byId("conditions"), place, "article", "h3", "canvas", "div", "p").children;
    write(title, name);
    canvas.hidden = !view.lead;
    if (view.lead) drawAverages(canvas, view.times_ms, runs);
    runs.forEach((run, number) => {
      const line = child(lines, number, "p");
      write(line, `Run ${run.number}: ${told(run, view)}`);
      line.style.color = RUN_COLOURS[number % RUN_COLOURS.length];
    });
    const [words, look] = (view.lead && AGREEMENT[agreement]) || ["", ""];
    write(verdict, words);
    verdict.className = look;
  });
}

// Each command waits for the one before it, or a stop could overtake its start.
let lastCommand = Promise.resolve();

function obey(command) {
  // A pause that comes just after a run's end must not start the next, which may be the other eye's.
  const meant = isRunning && command === "toggle" ? "stop" : command;
  lastCommand = lastCommand.then(() => send(meant));
}

async function send(command) {
  try {
    showControls(await ask("command", { command }));
  } catch {
    if (!isOver) sayLost();
  }
}

async function look() {
  try {
    const view = await ask("view");
    showControls(view);
    showSignals(view);
    showRuns(view);
  } catch {
    if (!isOver) sayLost();
  }
  if (!isOver) setTimeout(look, LOOK_EVERY_MS);
}

for (const [command, button] of Object.entries(buttons)) button.addEventListener("click", () => obey(command));
onKeys(obey);
look();
