// Carrying what is typed and unsaved from a page to its fresh copy. A draft is that of one form.

import { element } from "./site_answers.js";
import { areAlike, boxesOf, isTick, labelOf, servedValueOf, unsavedIn, valueOf } from "./site_typed.js";

// For each form that was typed in before another's change: what its boxes were changed to.
const changesUnder = new WeakMap();
// Drafts whose form is not on the page, as while a new version is being made.
let homeless = [];

export const hasHomeless = () => homeless.length > 0;
export const isOutdated = (form) => changesUnder.has(form);
export const editsOf = (form) => form.querySelector("[name=edits]")?.value;

// A form is known by what it does and not by its place, since another study may take its row.
// `data-about` stands for hidden values that are only places. What was typed before a study's reports
// were taken back may be about someone else, so its forms are then other forms.
function purposeOf(form) {
  const hidden = [...form.querySelectorAll("[type=hidden]:not([name=edits])")].map((input) => input.value);
  const takenBack = form.closest("main")?.querySelector("[data-taken-back]")?.dataset.takenBack;
  return JSON.stringify([form.dataset.api, takenBack, form.dataset.about ?? hidden, [...new Set(boxesOf(form).map((box) => box.name))]]);
}

const formsFor = (purpose, root) => [...root.querySelectorAll("form[data-api]")].filter((form) => purposeOf(form) === purpose);
const nameOf = (box) => JSON.stringify([box.name, isTick(box) && box.value]);

// Gives a function that finds the same form in another copy of the page.
export function finderOf(form, root) {
  const purpose = purposeOf(form);
  const place = formsFor(purpose, root).indexOf(form);
  return (fresh) => formsFor(purpose, fresh)[place];
}

function wordsFor(box, value) {
  if (isTick(box) && value) return "ticked";
  if (isTick(box)) return "not ticked";
  const option = [...(box.options ?? [])].find((one) => one.value === value);
  return option?.text || value || "empty";
}

function draftOf(form, root) {
  const typed = unsavedIn(form).map((box) => (
    { name: nameOf(box), value: valueOf(box), isTick: isTick(box), words: `${labelOf(box)}: ${wordsFor(box, valueOf(box))}` }
  ));
  const served = new Map(boxesOf(form).map((box) => [nameOf(box), servedValueOf(box)]));
  return { form, findIn: finderOf(form, root), edits: editsOf(form), typed, served, changes: changesUnder.get(form) };
}

function takes(box, value) {
  return box && (!box.options || [...box.options].some((option) => option.value === value));
}

// Only the boxes that were typed in are filled, so another's change to the rest stands.
// Gives what found no box.
function fill(form, typed) {
  return typed.filter(({ name, value }) => {
    const box = boxesOf(form).find((one) => nameOf(one) === name);
    if (!takes(box, value)) return true;
    if (isTick(box)) box.checked = value;
    else box.value = value;
    return false;
  });
}

// Unless all that has changed is the person's own last save, the form says so.
function warnOfChanges(form, draft, saved) {
  const changes = boxesOf(form)
    .filter((box) => !areAlike(servedValueOf(box), draft.served.get(nameOf(box)) ?? servedValueOf(box)))
    .map((box) => `${labelOf(box)}, as it is now saved: ${wordsFor(box, servedValueOf(box))}`);
  const isJustSaved = draft.form === saved?.form;
  let isChanged = changes.length > 0 && !isJustSaved;
  if (draft.edits !== undefined) isChanged = ![draft.edits, String(saved?.edits)].includes(editsOf(form));
  if (!isChanged && (isJustSaved || !draft.changes)) return;
  const all = [...new Set([...(draft.changes ?? []), ...changes])];
  changesUnder.set(form, all);
  const textContent = ["There was a change after you began to type here. Check what you typed against it.", ...all].join("\n");
  form.prepend(element("p", { className: "notice warning written outdated", role: "status", textContent }));
}

function noticeOf(draft) {
  const lines = ["This was not saved, and the page now has no place for it:", ...draft.typed.map(({ words }) => words)];
  const notice = element("div", { className: "notice warning homeless", role: "status" });
  const discard = element("button", { type: "button", className: "quiet", textContent: "Discard it" });
  discard.addEventListener("click", () => {
    homeless = homeless.filter((other) => other !== draft);
    notice.remove();
  });
  notice.append(element("div", { className: "written", textContent: lines.join("\n") }), discard);
  return notice;
}

// `saved` is the form whose saving brought the fresh page, with the `edits` that it was answered.
export function carryDrafts(old, fresh, saved) {
  const drafts = [...old.querySelectorAll("form[data-api]")].filter((form) => unsavedIn(form).length).map((form) => draftOf(form, old));
  drafts.unshift(...homeless);
  homeless = [];
  for (const draft of drafts) {
    const form = draft.findIn(fresh);
    let left = draft.typed;
    if (form) {
      left = fill(form, draft.typed);
      if (unsavedIn(form).length) {
        warnOfChanges(form, draft, saved);
        form.closest("details")?.setAttribute("open", "");
      }
    }
    left = left.filter((entry) => !entry.isTick);
    if (left.length) homeless.push({ ...draft, typed: left, changes: draft.changes ?? [] });
  }
  fresh.prepend(...homeless.map(noticeOf));
}
