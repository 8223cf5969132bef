// Forms with data-api call the API. On a refusal what was typed stays on the page.

import { showSecret, tell, whileBusy } from "./site_answers.js";
import { editsOf, finderOf, isOutdated } from "./site_drafts.js";
import { SignedOut, fetchMain, showMain } from "./site_page.js";
import { answerOf, fields, send, sendForm } from "./site_requests.js";
import { findOutIfSigned, remarksBeforeSigning, showsSigned, tellOtherTabs, unlessLost } from "./site_signing.js";
import { labelOf, savingOf, unsaved } from "./site_typed.js";

const SIGNED_OUT = "You are signed out. Copy what you typed, then reload the page.";

// One press of a form's button, whose `data-` settings go over the form's.
function pressOf(form, button) {
  const settings = { ...form.dataset, ...button?.dataset };
  return { form, settings, signs: "signs" in settings, data: new FormData(form, button), markSaved: savingOf(form) };
}

// All that a person should know first is asked in one question.
function isAgreed({ form, settings, signs }) {
  const remarks = [];
  if (isOutdated(form)) remarks.push("There was a change after you began to type. What you typed goes over it.");
  const labels = new Set(unsaved(form).map((box) => `“${labelOf(box)}”`));
  if (labels.size && (signs || "replaces" in settings)) remarks.push(`What you typed under ${[...labels].join(", ")} is not saved.`);
  if (signs) remarks.push(...remarksBeforeSigning(form));
  if (!remarks.length && !settings.confirm) return true;
  return confirm([...remarks, settings.confirm ?? "Go on?"].join("\n\n"));
}

async function showSaved(press, fresh, edits) {
  press.markSaved();
  await showMain(fresh, { form: press.form, edits });
  if (press.signs) document.querySelector("#next-study")?.focus();
}

// Someone else may have been first. Their change is shown, with what was typed.
async function showConflict(press, detail) {
  const { form, data, signs } = press;
  const fresh = await fetchMain().catch(() => null);
  if (!fresh) return tell(form, detail);
  if (signs && showsSigned(fresh, data.get("text"))) return showSaved(press, fresh);
  const twin = finderOf(form, document)(fresh);
  if (twin && editsOf(twin) === editsOf(form)) return tell(form, detail);
  await showMain(fresh);
  twin?.closest("details")?.setAttribute("open", "");
  // The advice to copy and reload is for pages that cannot do it themselves.
  const [cause] = detail.split(/(?<=\.) /);
  const answer = tell(twin ?? fresh, `${cause} Nothing was saved. The page is now up to date, and what you typed is kept.`);
  if (twin) return;
  fresh.prepend(answer);
  answer.focus();
}

async function showAnswer(press, response, answer) {
  const { form, settings } = press;
  if (response.status === 401) return tell(form, SIGNED_OUT);
  if (response.status === 409 && answer.detail && editsOf(form)) return showConflict(press, answer.detail);
  if (!response.ok) return tell(form, answer.detail ?? "Something went wrong, and nothing was saved.");
  press.markSaved();
  tellOtherTabs(form, press.data.get("text"));
  if (answer.secret) return showSecret(form, answer.secret);
  if (settings.opens) return location.assign(settings.opens + answer.id);
  const fresh = await fetchMain().catch(() => null);
  if (!fresh) return tell(form, "That is done, but the page could not be brought up to date. Reload it.", "warning");
  await showSaved(press, fresh, answer.edits);
}

async function showLostSignature(press) {
  const fresh = await findOutIfSigned(press.form, press.data.get("text")).catch((error) => error);
  if (fresh instanceof SignedOut) return tell(press.form, `It is not known whether it was signed. ${SIGNED_OUT}`);
  if (fresh) return showSaved(press, fresh);
  tell(press.form, "It has not been signed. What you typed is still here: sign it again.");
}

async function sign(press, insisting = {}) {
  const { settings, data } = press;
  const came = await unlessLost(send(...settings.api.split(" "), { ...fields(data), ...insisting }));
  if (!came) return showLostSignature(press);
  const { response, answer } = came;
  const mayInsist = response.headers.has("X-Unprintable") && !insisting.despite_unprintable;
  if (!mayInsist || !confirm(`${answer.detail}\n\nSign it all the same?`)) return showAnswer(press, response, answer);
  await sign(press, { despite_unprintable: true });
}

async function submit(form, button) {
  const press = pressOf(form, button);
  if (form.querySelector("[name='ids[]']") && !press.data.has("ids[]")) return tell(form, "Choose a flag first.");
  if (!isAgreed(press)) return;
  if (press.signs) return sign(press);
  const response = await sendForm(form, press.settings.api, press.data);
  await showAnswer(press, response, await answerOf(response));
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.dataset.api) return;
  event.preventDefault();
  whileBusy(form, () => submit(form, event.submitter));
});

document.addEventListener("change", ({ target }) => {
  if (!target.dataset.all) return;
  for (const box of target.form.querySelectorAll(`[name='${target.dataset.all}']`)) box.checked = target.checked;
});
