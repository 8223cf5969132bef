// Telling a person what came of a form.

import { boxesOf, labelOf, noteFailure } from "./site_typed.js";

const LONGEST_CLICK_MS = 1500;
let click = null;

export const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

// A click is lost if its button moves or is replaced between the press and the release.
document.addEventListener("mousedown", () => {
  const own = new Promise((done) => {
    document.addEventListener("mouseup", () => setTimeout(done), { once: true, capture: true });
    setTimeout(done, LONGEST_CLICK_MS);
  }).then(() => {
    if (click === own) click = null;
  });
  click = own;
}, { capture: true });

export const endOfClick = () => click;

// The API names a field as it was sent. A person knows it by its box's label.
function withLabels(form, text) {
  return text.replace(/(?<=^|; )[\w.]+(?=: )/g, (name) => {
    const box = boxesOf(form).find((one) => one.name === name);
    return (box && labelOf(box)) || name;
  });
}

// With no text, the last answer is only taken away.
export function tell(form, text, kind = "critical") {
  const old = [...form.querySelectorAll(".answer")];
  const removeOld = () => old.forEach((answer) => answer.remove());
  if (click && !text) click.then(removeOld);
  else removeOld();
  if (!text) return null;
  if (kind === "critical") noteFailure(form);
  const answer = element("p", {
    className: `answer notice ${kind}`, role: "alert", textContent: withLabels(form, text), tabIndex: -1,
  });
  form.append(answer);
  answer.focus();
  return answer;
}

export function showSecret(form, secret) {
  const answer = tell(form, "Copy this now; it is shown only once: ", "warning");
  answer.append(element("code", { textContent: secret }), element("a", { href: "", textContent: "Done" }));
}

// A second press does nothing until the first is answered.
export async function whileBusy(form, work) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  await work().catch(() => tell(form, "The service does not answer."));
  form.ariaBusy = "false";
}
