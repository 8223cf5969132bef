// The patient's screen. It shows stimuli only while the agent keeps saying that it may.

import { isAPattern, isZoomed, pageSize, Picture, screenWidth } from "./picture.js";
import { Sequence } from "./sequence.js";
import { ask, byId, onKeys, PATIENCE_MS, sayLost, showRun, withVisit } from "./shared.js";

const REPORT_EVERY_MS = 100;
const FRAMES_TIMED = 60;
const USUAL_FRAME_MS = 1000 / 60;

const picture = new Picture(byId("stimulus"));
const page = crypto.randomUUID();
const stepsMs = [];
// What the agent has yet to hear.
const shown = [];
const commands = [];
let answer = null;
let heardMs = 0;
let lastFrameMs = null;
let sequence = null;
let lit = false;
// The agent counts its starts. A start that this page has ended is never taken up again.
let endedStart = 0;
let stopped = null;
let earlier = { frames: 0, dropped: 0 };
let wake = () => {};
// The page is on its way to full screen, and its sizes are not yet those that a start will use.
let filling = null;

// The mean of the frames that were neither dropped nor hurried, since each is timed coarsely.
function frameMs() {
  if (!stepsMs.length) return USUAL_FRAME_MS;
  const usual = stepsMs.toSorted((a, b) => a - b)[Math.floor(stepsMs.length / 4)];
  const even = stepsMs.filter((step) => Math.abs(step - usual) < usual / 4);
  return even.reduce((sum, step) => sum + step) / even.length;
}

function message() {
  const [width, height] = pageSize();
  return {
    page,
    now_ms: performance.now(),
    is_hidden: document.hidden,
    display: {
      screen_px: screenWidth(),
      width_px: width,
      height_px: height,
      refresh_hz: 1000 / frameMs(),
      is_zoomed: isZoomed(),
    },
    shown: [...shown],
    frames: earlier.frames + (sequence?.frames ?? 0),
    dropped: earlier.dropped + (sequence?.dropped ?? 0),
    commands: commands.splice(0),
    stopped,
  };
}

function paint() {
  document.body.classList.toggle("running", sequence !== null);
  if (answer) picture.draw(answer, sequence !== null, lit);
}

function end(why) {
  // A start that is on its way is ended too.
  commands.splice(0);
  if (!sequence) return;
  const { frames, dropped } = sequence;
  earlier = { frames: earlier.frames + frames, dropped: earlier.dropped + dropped };
  if (why !== null) stopped = [endedStart, why];
  sequence = null;
  // A reversal's patch stays as it is, so that the light sensor sees no change that is no stimulus.
  lit &&= answer.kind === "reversal";
  paint();
  wake();
}

function send(command) {
  commands.push(command);
  wake();
}

function follow(latest) {
  const mayShow = latest.state === "running" && latest.is_the_screen;
  if (sequence && !(mayShow && latest.starts === endedStart)) end(null);
  answer = latest;
  heardMs = performance.now();
  if (mayShow && latest.starts > endedStart && !commands.includes("stop")) {
    endedStart = latest.starts;
    const run = latest.run.place;
    sequence = new Sequence(latest, frameMs(), lit, (atMs, lengthMs) => {
      shown.push({ run, at_ms: atMs, length_ms: lengthMs });
      wake();
    });
    if (document.hidden) end("Stopped, because the stimulus page is hidden.");
  }
  document.body.classList.toggle("dark", !isAPattern(latest.kind));
  showRun(latest, latest.is_the_screen ? "" : "Another window is the patient's screen.");
  paint();
}

async function report() {
  if (filling) await Promise.race([filling, new Promise((resolve) => setTimeout(resolve, PATIENCE_MS))]);
  const sent = message();
  try {
    const latest = await ask("screen", sent);
    shown.splice(0, sent.shown.length);
    follow(latest);
  } catch {
    end("Stopped, because the agent did not answer in time.");
    // The agent may have obeyed a start whose answer was lost.
    commands.push("stop");
    if (answer?.state !== "finished") sayLost();
  }
}

async function keepInTouch() {
  while (answer?.state !== "finished") {
    let isWanted = false;
    wake = () => (isWanted = true);
    await report();
    if (isWanted) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, REPORT_EVERY_MS);
    });
  }
}

function onFrame(timeMs) {
  requestAnimationFrame(onFrame);
  if (!sequence && lastFrameMs !== null && timeMs > lastFrameMs) stepsMs.push(timeMs - lastFrameMs);
  stepsMs.splice(0, stepsMs.length - FRAMES_TIMED);
  lastFrameMs = timeMs;
  if (sequence && performance.now() - heardMs > PATIENCE_MS) {
    end("Stopped, because the agent did not answer in time.");
  }
  if (!sequence) return;
  sequence.frame(timeMs);
  lit = sequence.lit;
  if (sequence.isDone) {
    end(null);
    send("done");
  }
  paint();
}

// Stopping never waits for the agent.
onKeys((command) => {
  const wasRunning = sequence !== null;
  if (command === "stop" || (wasRunning && command === "toggle")) {
    end(command === "stop" ? "Stopped." : "");
    if (!wasRunning) send("stop");
    return;
  }
  if (command === "toggle" && !document.fullscreenElement) {
    filling = document.documentElement.requestFullscreen?.().catch(() => {}).finally(() => (filling = null));
  }
  send(command);
});
// In full screen the browser keeps Escape for itself.
document.addEventListener("fullscreenchange", () => {
  if (document.fullscreenElement) return;
  end("Stopped.");
  send("stop");
});
document.addEventListener("visibilitychange", () => {
  if (document.hidden) end("Stopped, because the stimulus page is hidden.");
});
addEventListener("pagehide", () => {
  end("The stimulus page was closed. Open it again to go on.");
  navigator.sendBeacon("screen", new Blob([withVisit(message())], { type: "application/json" }));
});

requestAnimationFrame(onFrame);
keepInTouch();
