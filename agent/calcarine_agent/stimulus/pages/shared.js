// What the two pages have in common: the keys, the words about the present run, and asking the agent.

// An agent that has not answered for this long counts as lost.
export const PATIENCE_MS = 1000;
const LOST = "The agent does not answer. What it recorded is kept: see its terminal.";
const COMMANDS = { " ": "toggle", escape: "stop", y: "confirm", n: "next", r: "repeat", f: "finish" };

let visit = null;

export const byId = (id) => document.getElementById(id);

export function onKeys(obey) {
  addEventListener("keydown", (event) => {
    // Enter, held down on a button, would press it again and again.
    if (event.repeat && event.key === "Enter") event.preventDefault();
    const command = COMMANDS[event.key.toLowerCase()];
    const isTheBrowsers = event.ctrlKey || event.metaKey || event.altKey;
    if (!command || (isTheBrowsers && command !== "stop")) return;
    event.preventDefault();
    // A key that is held down must not start again what it has just paused.
    if (!event.repeat) obey(command);
  });
  // Some browsers press the focused button when Space comes up.
  addEventListener("keyup", (event) => event.key === " " && event.preventDefault());
}

export const withVisit = (message) => JSON.stringify({ ...message, visit });

export async function ask(path, message) {
  const options = { signal: AbortSignal.timeout(PATIENCE_MS) };
  if (message) {
    options.method = "POST";
    options.headers = { "Content-Type": "application/json" };
    options.body = withVisit(message);
  }
  const response = await fetch(path, options);
  if (!response.ok) throw new Error(`The agent answered ${response.status}.`);
  const answer = await response.json();
  visit ??= answer.visit;
  if (answer.visit === visit) return answer;
  // The page was left open, and the agent has been started again for someone else.
  location.reload();
  return new Promise(() => {});
}

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function say(id, text) {
  write(byId(id), text);
  byId(id).hidden = !text;
}

export function sayLost() {
  say("remark", LOST);
  say("keys", "");
}

function keysFor({ state, run, period_ms: periodMs }) {
  if (state === "finished") return "";
  if (state === "asks_finish") return "Some runs are not done. Y finishes without them, and Esc goes back.";
  if (state === "asks_fast") {
    const rate = Number((1000 / periodMs).toFixed(1));
    return `This changes ${rate} times a second. Above 3 a second a seizure is most likely. `
      + "Press Y only if a physician has ordered it and help is at hand. Esc goes back.";
  }
  if (state === "running") return "Space pauses, Esc stops, and N ends this run.";
  if (!run) return "F finishes the recording, and R repeats the last run.";
  return `Space ${run.shown ? "goes on" : "starts"}. N skips this run, R repeats the last, and F finishes.`;
}

// `remark` is the page's own, which goes before the agent's.
export function showRun(answer, remark) {
  const { run, state } = answer;
  const whose = answer.patient ? `Patient ${answer.patient}` : "No patient was named";
  const isOver = state === "finished";
  say("step", run && !isOver ? `${whose} · run ${run.step[0]} of ${run.step[1]} · ${run.shown} of ${run.count} shown` : whose);
  say("title", isOver ? "The recording has ended" : (run?.title ?? "All runs are done"));
  const seat = `The eyes must be ${answer.distance_cm} cm from the screen.`;
  say("instruction", isOver ? "The agent's terminal says where it is kept." : run ? `${run.instruction} ${seat}` : "");
  say("remark", isOver ? "" : remark || answer.remark);
  say("keys", keysFor(answer));
  byId("keys").classList.toggle("trouble", state.startsWith("asks"));
}
