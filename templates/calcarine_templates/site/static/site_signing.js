// A signature or an addendum: what is said before it, and making sure of what came of it.

import { tell } from "./site_answers.js";
import { SignedOut, fetchMain } from "./site_page.js";
import { answerOf } from "./site_requests.js";

const PATIENCE_MS = 60_000;
const LOOK_EVERY_MS = 1000;
// The service may still be making the PDF when the connection breaks.
const LOOKS = 5;

const pause = (ms) => new Promise((done) => setTimeout(done, ms));

// Another tab of one's own hinders no signature, so its draft would be passed over unseen.
const otherTabs = new BroadcastChannel("drafts");
const theirDrafts = new Map();
otherTabs.addEventListener("message", ({ data }) => theirDrafts.set(data.api, data.text));

export function tellOtherTabs(form, text) {
  if (!form.querySelector("#impression-text")) return;
  theirDrafts.delete(form.dataset.api);
  otherTabs.postMessage({ api: form.dataset.api, text });
}

function newerDraft(form) {
  const [box, saved] = [form.querySelector("#impression-text"), theirDrafts.get(form.dataset.api)];
  return box && ![box.defaultValue, box.value].includes(saved) ? saved : "";
}

export function remarksBeforeSigning(form) {
  const remarks = [];
  const newer = newerDraft(form);
  if (newer) remarks.push(`In another tab you saved this draft, which is not what you sign: “${newer}”`);
  if (document.querySelector("#older-draft")) remarks.push("The study was analysed again after its draft was written.");
  if (document.querySelector("#waiting-work")) {
    remarks.push("Earlier work on this study waits to be confirmed, and is not in the report.");
  }
  const chosen = form.elements.classification;
  if (chosen?.value) remarks.push(`Your class is: ${chosen.selectedOptions[0].text.toLowerCase()}.`);
  return remarks;
}

// Whether the fresh page has one more signature of this physician's, under this text.
export function showsSigned(fresh, text) {
  const signed = (root) => [...root.querySelectorAll("[data-own-signature]")];
  const bare = (written) => written.normalize("NFKC").replace(/[\s\p{C}]/gu, "");
  return signed(fresh).slice(signed(document).length).some((one) => bare(one.textContent).includes(bare(text)));
}

// Gives the response and its JSON, or null if none came from the service itself.
export async function unlessLost(request) {
  const response = await Promise.race([request.catch(() => null), pause(PATIENCE_MS)]);
  if (!response) return null;
  const answer = await answerOf(response);
  if (response.status >= 500 && !answer.detail) return null;
  return { response, answer };
}

// Gives the fresh page if the text was signed, else null. It asks until the service answers.
export async function findOutIfSigned(form, text) {
  tell(form, "The answer was lost. Finding out whether it was signed…", "warning");
  for (let looks = 0; looks < LOOKS; await pause(LOOK_EVERY_MS)) {
    try {
      const fresh = await fetchMain();
      if (showsSigned(fresh, text)) return fresh;
      looks += 1;
    } catch (error) {
      if (error instanceof SignedOut) throw error;
    }
  }
  return null;
}
