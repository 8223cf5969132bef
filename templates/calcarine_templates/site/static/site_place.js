// Keeping a person's place when a part of the page is replaced by its fresh copy.

export const CONTROLS = "a[href], button:enabled, input:not([type=hidden]), select, textarea, summary";
const HEADINGS = "h1, h2, h3";

// A control is known by what it does and not by its place, since another study may take its row.
function purpose(control) {
  const hidden = control.form?.querySelectorAll("[type=hidden]:not([name=edits])") ?? [];
  const text = !control.matches("input, select, textarea") && control.textContent;
  return JSON.stringify([
    control.tagName, control.form?.dataset.api, [...hidden].map((input) => input.value),
    control.name, control.href, control.type === "checkbox" && control.value, text,
  ]);
}

function twin(own, selector, old, fresh) {
  const alike = (root) => [...root.querySelectorAll(selector)].filter((other) => purpose(other) === purpose(own));
  return alike(fresh)[alike(old).indexOf(own)];
}

// What stands in `fresh` for the focused element of `old`: the same control, else the button of
// the same form, else the nearest heading above it that is still there.
function successor(focused, old, fresh) {
  const forms = (root) => [...root.querySelectorAll("form[data-api]")].filter((form) => form.dataset.api === focused.form?.dataset.api);
  const isAbove = (heading) => !(heading.compareDocumentPosition(focused) & Node.DOCUMENT_POSITION_PRECEDING);
  return twin(focused, CONTROLS, old, fresh)
    || (forms(old).length === 1 && forms(fresh)[0]?.querySelector("button:enabled"))
    || [...old.querySelectorAll(HEADINGS)].filter(isAbove).map((heading) => twin(heading, HEADINGS, old, fresh)).findLast(Boolean)
    || fresh;
}

// What was unfolded stays so, but for the fold whose form has just been saved.
export function keepFolds(old, fresh, savedForm) {
  for (const summary of old.querySelectorAll("details[open] > summary")) {
    if (!summary.parentElement.contains(savedForm ?? null)) twin(summary, "summary", old, fresh)?.parentElement.setAttribute("open", "");
  }
}

export function replaceKeepingFocus(old, fresh, focused) {
  const next = old.contains(focused) && successor(focused, old, fresh);
  old.replaceWith(fresh);
  if (!next) return;
  const shown = next.closest("details:not([open])")?.querySelector("summary") ?? next;
  if (!shown.matches(CONTROLS)) shown.tabIndex = -1;
  shown.focus({ preventScroll: shown === fresh || fresh.id === "live" });
  if (typeof focused.selectionStart === "number" && shown.value === focused.value) {
    shown.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  }
}
