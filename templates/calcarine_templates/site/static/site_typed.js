// What a person has typed or chosen in a form, and has not saved.

// Those that call the API, and those that a page's own script saves. A search is neither.
const FORMS = "form[data-api], form[id]:not([action]):has(button:not([type=button]))";
const BOXES = "select, textarea, input:not([type=hidden], [type=file], [type=search], [type=submit])";
const sent = new WeakMap();
const touched = new WeakSet();

export const isTick = (box) => box.matches("[type=checkbox], [type=radio]");
export const boxesOf = (form) => [...form.querySelectorAll(BOXES)].filter((box) => box.name);
export const areAlike = (one, other) => String(one).trim() === String(other).trim();

export function valueOf(box) {
  if (isTick(box)) return box.checked;
  return box.value;
}

// What the box held when its page came.
export function servedValueOf(box) {
  if (isTick(box)) return box.defaultChecked;
  if (box.matches("select")) return (box.querySelector("[selected]") ?? box.options[0])?.value ?? "";
  if (box.matches("input")) return box.defaultValue.replaceAll("\n", "");
  return box.defaultValue;
}

export function labelOf(box) {
  const own = [...(box.labels?.[0]?.childNodes ?? [])].filter((node) => node.nodeType === Node.TEXT_NODE);
  return box.ariaLabel ?? own.map((node) => node.data).join("").trim();
}

// A page's own script also fills boxes in, and its lists may only steer the view.
// `data-keep` on such a list, or around it, says that the choice is work.
function isWork(box) {
  if (box.form.dataset.api) return true;
  const isText = !isTick(box) && !box.matches("select");
  return touched.has(box) && ((isText && box.value !== "") || box.closest("[data-keep]") !== null);
}

export function unsavedIn(form) {
  return boxesOf(form).filter((box) => isWork(box) && !areAlike(valueOf(box), sent.get(box) ?? servedValueOf(box)));
}

// The unsaved boxes of all forms, but for the one that is about to be saved.
export function unsaved(saving = null) {
  return [...document.querySelectorAll(FORMS)].filter((form) => form !== saving).flatMap(unsavedIn);
}

// Gives a function to call once the form's present values are saved. What is typed later is not.
export function savingOf(form) {
  const values = boxesOf(form).map((box) => [box, valueOf(box)]);
  return () => values.forEach(([box, value]) => sent.set(box, value));
}

// A form that its own script saves is taken as saved when it is sent, until it tells of a failure.
export function noteFailure(form) {
  if (form.dataset.api) return;
  for (const box of boxesOf(form)) sent.delete(box);
}

document.addEventListener("input", ({ target }) => touched.add(target));
document.addEventListener("submit", ({ target }) => target.dataset.api || savingOf(target)(), { capture: true });
document.addEventListener("reset", ({ target }) => {
  for (const box of boxesOf(target)) {
    touched.delete(box);
    sent.delete(box);
  }
});
