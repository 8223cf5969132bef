// Writing an impression: stock phrases, and the keys that spare the mouse.

const impression = () => document.querySelector("#impression-text");

// At the cursor, set apart from the words on either side.
function insertPhrase() {
  const box = impression();
  let phrase = document.querySelector("#phrase").value;
  if (/\S$/.test(box.value.slice(0, box.selectionStart))) phrase = ` ${phrase}`;
  if (/^[\p{L}\p{N}]/u.test(box.value.slice(box.selectionEnd))) phrase = `${phrase} `;
  box.focus();
  // Only this way can the browser undo it.
  if (!document.execCommand("insertText", false, phrase)) box.setRangeText(phrase, box.selectionStart, box.selectionEnd, "end");
}

function goToImpression() {
  const box = impression();
  box.focus();
  box.setSelectionRange(box.value.length, box.value.length);
}

// What a key does here, if anything.
function actionOf({ key, target, ctrlKey, metaKey, altKey, repeat }) {
  if (altKey || repeat) return null;
  if (ctrlKey || metaKey) {
    const sign = target.form?.querySelector("[data-signs]");
    return key === "Enter" && sign && (() => sign.form.requestSubmit(sign));
  }
  if (key === "Enter" && target.id === "phrase") return insertPhrase;
  if (key?.toLowerCase() === "i" && impression() && !target.matches("input, select, textarea")) return goToImpression;
  return null;
}

document.addEventListener("keydown", (event) => {
  const action = actionOf(event);
  if (!action) return;
  event.preventDefault();
  action();
});

document.addEventListener("click", ({ target }) => target.id === "insert-phrase" && insertPhrase());
