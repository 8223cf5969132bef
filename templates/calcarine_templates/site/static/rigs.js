// The rigs' page. After each change or refusal it shows the rigs as they are now, and every box
// that a person has changed and not saved keeps their value.

import { labelOf, servedValueOf, valueOf } from "./site_typed.js";

const { fields, send, tell, whileBusy } = window.calcarine;
const main = () => document.querySelector("main");
const boxesIn = (root) => [...root.querySelectorAll("input:not([type=hidden]), select, textarea")];
const namesOf = (card) => JSON.parse(card.dataset.names);
const isChanged = (box) => valueOf(box) !== servedValueOf(box);

function inWords(box) {
  if (box.type === "checkbox") return box.checked ? "ticked" : "not ticked";
  return (box.options ? box.selectedOptions[0].text : box.value) || "empty";
}

// The card of the same rig, which may have been renamed or removed.
function twinOf(card, page) {
  return [...page.querySelectorAll(".rig")].find((other) => namesOf(other).includes(namesOf(card).at(-1)));
}

// Notices stand under the defaults' form, beside the answer to its button.
const placeOfNotices = (card) => card.querySelector("form[data-route=rigs]") ?? card.lastElementChild;

function warn(card, text) {
  const warning = Object.assign(document.createElement("p"), { className: "notice warning written", role: "alert", textContent: text });
  placeOfNotices(card).after(warning);
  card.open = true;
}

// Where two people changed one box, both values are shown. The YAML keeps the saved one, since it
// holds the channels and markers, and an old copy of those could swap the eyes.
function keepTyped(box, fresh, card) {
  const isContested = servedValueOf(fresh) !== servedValueOf(box) && valueOf(fresh) !== valueOf(box);
  if (isContested && box.name === "more") {
    warn(card, `The YAML was changed meanwhile, and shows what is saved now. Make your change in it again. You had:\n${box.value}`);
    return;
  }
  if (isContested) warn(card, `${labelOf(box)} was changed meanwhile. It is now saved as: ${inWords(fresh)}. The form still has your value.`);
  fresh[box.type === "checkbox" ? "checked" : "value"] = valueOf(box);
}

function carryOver(card, twin, saved) {
  const folds = (root) => [root, ...root.querySelectorAll("details")];
  folds(twin).forEach((fold, n) => (fold.open = folds(card)[n]?.open));
  for (const box of boxesIn(card).filter((box) => box.form !== saved && isChanged(box))) {
    const fresh = boxesIn(twin).find((other) => other.name === box.name);
    if (fresh) keepTyped(box, fresh, twin);
    else warn(twin, `${labelOf(box)} was not saved. You had: ${inWords(box)}`);
  }
  if (!card.contains(saved)) placeOfNotices(twin).after(...card.querySelectorAll(":scope > .written"));
}

// Returns the new card of the form's rig, or nothing if the page could not be fetched.
async function redraw(form, wasSaved) {
  const response = await fetch("/rigs").catch(() => null);
  if (!response?.ok || response.redirected) return null;
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
  if (!fresh) return null;
  const old = main();
  const card = form.closest(".rig");
  old.replaceWith(fresh);
  for (const each of old.querySelectorAll(".rig")) {
    const twin = twinOf(each, fresh);
    if (twin) carryOver(each, twin, wasSaved ? form : null);
  }
  return twinOf(card, fresh);
}

function report(form, card, text, kind) {
  const forms = [...card.querySelectorAll("form")].filter((other) => other.dataset.route === form.dataset.route);
  // A row of the table has no room for a message.
  tell(forms.find((other) => !other.closest("table")) ?? card, text, kind);
}

async function submit(form) {
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
  const body = fields(new FormData(form));
  const response = await send("POST", `/api/v1/${form.dataset.route}`, body);
  const answer = await response.json().catch(() => ({}));
  if (response.status === 401) return report(form, form.closest(".rig"), "You are signed out. Copy what you typed, then reload the page.");
  const wasSaved = response.status === 204 || (response.ok && "studies" in answer);
  let card = form.closest(".rig");
  if (wasSaved || response.status === 409) card = (await redraw(form, wasSaved)) ?? card;
  if (wasSaved) return report(form, card, form.dataset.done, "signed");
  let text = answer.detail ?? "Something went wrong, and nothing was saved.";
  const edits = card.querySelector("[name=edits]")?.value;
  if (edits && edits !== body.edits) text += " The page now shows the rig as it is, with what you typed. Check it, and press again.";
  report(form, card, text);
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.dataset.route) return;
  event.preventDefault();
  whileBusy(form, () => submit(form));
});
addEventListener("beforeunload", (event) => boxesIn(main()).some(isChanged) && event.preventDefault());
