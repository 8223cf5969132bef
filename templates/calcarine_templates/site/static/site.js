// Forms with data-api call the API. On a refusal what was typed stays on the page.

const csrf = document.querySelector("meta[name=csrf]")?.content;

// `a.b` becomes {a: {b}} and `ids[]` a list.
function fields(data) {
  const tree = {};
  for (const [name, value] of data) {
    const steps = name.split(".");
    const last = steps.pop();
    const branch = steps.reduce((node, step) => (node[step] ??= {}), tree);
    if (last.endsWith("[]")) (branch[last.slice(0, -2)] ??= []).push(value);
    else branch[last] = value;
  }
  return tree;
}

// The body is a form's files, or else is sent as JSON.
function send(method, url, body) {
  const files = body instanceof FormData;
  const headers = { "X-CSRF-Token": csrf, ...(files ? {} : { "Content-Type": "application/json" }) };
  return fetch(url, { method, headers, body: files ? body : JSON.stringify(body) });
}

// A second press does nothing until the first is answered.
async function whileBusy(form, work) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  await work().catch(() => tell(form, "The service does not answer."));
  form.ariaBusy = "false";
}

function tell(form, text, kind = "critical") {
  form.querySelector(".answer")?.remove();
  if (!text) return null;
  const answer = Object.assign(document.createElement("p"), {
    className: `answer notice ${kind}`, role: "alert", textContent: text, tabIndex: -1,
  });
  form.append(answer);
  answer.focus();
  return answer;
}

function showSecret(form, secret) {
  const answer = tell(form, "Copy this now; it is shown only once: ", "warning");
  answer.append(Object.assign(document.createElement("code"), { textContent: secret }));
  answer.append(Object.assign(document.createElement("a"), { href: "", textContent: "Done" }));
}

// Text that was typed and not saved, outside the form that is about to save it.
function unsaved(saving) {
  const box = document.querySelector("[data-keep]");
  return box && box.form !== saving && box.value.trim() !== box.defaultValue.trim() ? box : null;
}

addEventListener("beforeunload", (event) => unsaved() && event.preventDefault());

const CONTROLS = "a[href], button:enabled, input:not([type=hidden]), select, textarea, summary";
const HEADINGS = "h1, h2, h3";

// A control is known by what it does and not by its place, since another study may take its row.
function purpose(control) {
  const hidden = control.form?.querySelectorAll("[type=hidden]:not([name=edits])") ?? [];
  const text = control.matches("input, select, textarea") ? "" : control.textContent;
  return JSON.stringify([
    control.tagName, control.form?.dataset.api, [...hidden].map((input) => input.value),
    control.name, control.href, control.type === "checkbox" && control.value, text,
  ]);
}

// What stands in `fresh` for the focused element of `old`: the same control, else the button of
// the same form, else the nearest heading above it that is still there.
function successor(focused, old, fresh) {
  const twin = (element, selector) => {
    const alike = (root) => [...root.querySelectorAll(selector)].filter((e) => purpose(e) === purpose(element));
    return alike(fresh)[alike(old).indexOf(element)];
  };
  const forms = (root) => [...root.querySelectorAll("form[data-api]")].filter((form) => form.dataset.api === focused.form?.dataset.api);
  const isAbove = (heading) => !(heading.compareDocumentPosition(focused) & Node.DOCUMENT_POSITION_PRECEDING);
  return twin(focused, CONTROLS)
    ?? (forms(old).length === 1 ? forms(fresh)[0]?.querySelector("button:enabled") : null)
    ?? [...old.querySelectorAll(HEADINGS)].filter(isAbove).map((heading) => twin(heading, HEADINGS)).findLast(Boolean)
    ?? fresh;
}

function replaceKeepingFocus(old, fresh, focused) {
  const next = old.contains(focused) && successor(focused, old, fresh);
  old.replaceWith(fresh);
  if (!next) return;
  const shown = next.closest("details:not([open])")?.querySelector("summary") ?? next;
  if (!shown.matches(CONTROLS)) shown.tabIndex = -1;
  shown.focus({ preventScroll: shown === fresh || fresh.id === "live" });
}

// The page is fetched again rather than reloaded, so that an impression being typed is not lost.
async function refresh(selector = "main", headers = {}, saving = null) {
  const response = await fetch(location.href, { headers });
  if (response.redirected) return location.reload();
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector(selector);
  const old = document.querySelector(selector);
  if (!response.ok || !fresh || (selector !== "main" && (old.asServed ?? old.innerHTML) === fresh.innerHTML)) return;
  fresh.asServed = fresh.innerHTML;
  const typed = unsaved(saving);
  // Not every browser gives a clicked button the focus.
  replaceKeepingFocus(old, fresh, old.contains(document.activeElement) ? document.activeElement : saving?.querySelector(CONTROLS));
  if (!typed || typed.isConnected) return;
  const kept = fresh.querySelector("[data-keep]");
  if (kept?.ariaLabel === typed.ariaLabel) kept.value = typed.value;
  else rescue(fresh, typed);
}

// The page has no place for it any more: someone else has signed the study or changed it.
function rescue(main, typed) {
  const text = `This ${typed.ariaLabel.toLowerCase()} was not saved, and the study has changed:\n${typed.value}`;
  main.prepend(Object.assign(document.createElement("p"), { className: "notice warning written", role: "alert", textContent: text }));
}

async function submit(form, button) {
  const setting = (name) => button?.dataset[name] ?? form.dataset[name];
  const data = new FormData(form, button);
  if (form.querySelector("[name='ids[]']") && !data.has("ids[]")) return tell(form, "Choose a flag first.");
  if (setting("confirm") && !confirm(setting("confirm"))) return;
  const lost = "replaces" in form.dataset && unsaved(form);
  if (lost && !confirm(`The ${lost.ariaLabel.toLowerCase()} that you typed is not saved, and will be lost. Go on?`)) return;
  const [method, url] = setting("api").split(" ");
  const files = form.enctype === "multipart/form-data";
  // Beside files, a form's other fields go in the address.
  const query = new URLSearchParams(files ? [...data].filter(([name]) => name !== "files") : []);
  for (const name of query.keys()) data.delete(name);
  const response = await send(method, String(query) ? `${url}?${query}` : url, files ? data : fields(data));
  const answer = await response.json().catch(() => ({}));
  if (response.status === 401) tell(form, "You are signed out. Copy what you typed, then reload the page.");
  else if (!response.ok) tell(form, answer.detail ?? "Something went wrong, and nothing was saved.");
  else if (answer.secret) showSecret(form, answer.secret);
  else if (form.dataset.opens) location.assign(form.dataset.opens + answer.id);
  else await refresh("main", {}, lost ? lost.form : form);
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.dataset.api) return;
  event.preventDefault();
  whileBusy(form, () => submit(form, event.submitter));
});

document.addEventListener("change", ({ target }) => {
  for (const box of target.dataset.all ? target.form.querySelectorAll(`[name='${target.dataset.all}']`) : []) {
    box.checked = target.checked;
  }
});

function timeAt(svg, pointer) {
  const frame = svg.querySelector(".frame").getBBox();
  const { x } = new DOMPoint(pointer.clientX, pointer.clientY).matrixTransform(svg.getScreenCTM().inverse());
  return +svg.dataset.from + ((x - frame.x) / frame.width) * (svg.dataset.to - svg.dataset.from);
}

// Pointing at a trace, or typing a time, shows where a marker would go.
function showCursor(card) {
  const svg = card.querySelector("svg");
  const frame = svg.querySelector(".frame").getBBox();
  const share = (card.querySelector("input[name=to_ms]").value - svg.dataset.from) / (svg.dataset.to - svg.dataset.from);
  svg.querySelector(".cursor").setAttribute("d", `M${frame.x + share * frame.width} ${frame.y}v${frame.height}`);
}

document.addEventListener("input", ({ target }) => {
  if (target.name === "to_ms") showCursor(target.closest(".response"));
});

document.addEventListener("click", (event) => {
  const svg = event.target.closest(".response > figure:first-of-type svg");
  const input = svg?.closest(".response").querySelector("details[open] [name=to_ms]");
  if (!input) return;
  input.value = timeAt(svg, event).toFixed(1);
  showCursor(svg.closest(".response"));
});

async function keepCurrent() {
  const quietly = { "X-Refresh": "1" };
  const live = document.querySelector("#live");
  const awaited = document.querySelector("[data-await]");
  if (live && !live.querySelector(".answer:focus, [aria-busy=true]")) await refresh("#live", quietly);
  if (awaited && !document.querySelector("details[open]")) {
    const { state } = await (await fetch(awaited.dataset.await, { headers: quietly })).json();
    if (state === "done" || state === "failed") await refresh();
  }
}

// The pages' own scripts share these. They cannot import them: our address carries a version.
window.calcarine ??= { csrf, fields, send, tell, timeAt, whileBusy };
setInterval(() => document.hidden || keepCurrent().catch(() => {}), 1500);
