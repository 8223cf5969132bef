// The day's orders on the upload page. Choosing one fills in the form.

const { send } = window.calcarine;
const section = document.querySelector("#orders");
const form = document.querySelector("#upload");
const [day, status, list] = ["input", "[role=status]", "tbody"].map((part) => section.querySelector(part));
const OF_AN_ORDER = ["accession_number", "referrer", "indication", "study_uid"];
const OF_A_PATIENT = /^details\.(patient\.|medication|glasses\.|acuity\.|pupil_mm\.|fixation|impedance_kohm)/;
let asked = 0;

function say(text, kind = "hint") {
  Object.assign(status, { textContent: text, className: kind });
}

// What was typed for someone else does not stay.
function choose(order) {
  const before = ["id", "name"].map((name) => form.elements[`details.patient.${name}`].value);
  const isAnother = before.some(Boolean) && before[0] !== order.patient.id;
  for (const box of form.elements) {
    if (box.name?.startsWith("details.patient.") || (isAnother && OF_A_PATIENT.test(box.name))) box.value = "";
  }
  for (const [name, value] of Object.entries(order.patient)) form.elements[`details.patient.${name}`].value = value;
  for (const name of OF_AN_ORDER) form.elements[`details.${name}`].value = order[name] ?? "";
  form.dispatchEvent(new Event("input", { bubbles: true }));
  say(`The form is filled in for ${Object.values(order.patient).join(", ")}.`, "notice");
}

function rowOf(order) {
  const row = document.createElement("tr");
  const { id, name, birth_date, sex } = order.patient;
  const button = Object.assign(document.createElement("button"), { type: "button", className: "quiet", textContent: "Choose" });
  button.ariaLabel = `Choose ${name ?? id}, ${order.accession_number ?? "no accession number"}`;
  button.addEventListener("click", () => choose(order));
  row.insertCell().append(button);
  const cells = [order.scheduled_at?.slice(11, 16), name, id, [birth_date, sex].join(" ").trim(), order.accession_number, order.procedure];
  cells.forEach((text, n) => Object.assign(row.insertCell(), { textContent: text || "–", className: n % 3 ? "typed" : "nowrap" }));
  return row;
}

async function ask() {
  const turn = ++asked;
  say("Asking the worklist…");
  const answer = await send("POST", "/api/v1/orders/search", { day: day.value || null })
    .then((response) => response.json())
    .catch(() => ({ detail: "The service does not answer." }));
  if (turn !== asked) return;
  const [orders, problem] = [answer.orders ?? [], answer.problem ?? answer.detail];
  list.replaceChildren(...orders.map(rowOf));
  list.closest(".scroll").hidden = !orders.length;
  if (problem) say(`${problem} Type the patient and the accession number, and go on.`, "notice warning");
  else say(orders.length ? "" : "Nobody is scheduled.");
}

day.addEventListener("change", ask);
section.querySelector("button").addEventListener("click", ask);
form.addEventListener("reset", () => status.className === "notice" && say(""));
ask();
