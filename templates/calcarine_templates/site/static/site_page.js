// Fetching the page again rather than reloading it, so that nothing typed is lost.

import { endOfClick, tell } from "./site_answers.js";
import { carryDrafts } from "./site_drafts.js";
import { CONTROLS, keepFolds, replaceKeepingFocus } from "./site_place.js";
import { csrf } from "./site_requests.js";

// Asking by itself keeps nobody signed in.
const QUIETLY = { "X-Refresh": "1" };
// The search that the page shows. It is posted, so that no patient's name is in an address.
let search = "";

export class SignedOut extends Error {}

async function fetchPart(selector, headers) {
  const options = { headers };
  if (search) {
    options.method = "POST";
    options.body = new URLSearchParams(search);
    options.body.set("csrf", csrf);
  }
  const response = await fetch(location.href, options);
  if (response.redirected) throw new SignedOut();
  const part = new DOMParser().parseFromString(await response.text(), "text/html").querySelector(selector);
  if (!response.ok || !part) throw new Error(`The page was answered with ${response.status}.`);
  return part;
}

export const fetchMain = () => fetchPart("main", {});

// `saved` is the form that has just been saved, with the `edits` that it was answered.
export async function showMain(fresh, saved = null) {
  await endOfClick();
  const old = document.querySelector("main");
  let focused = document.activeElement;
  // Not every browser gives a clicked button the focus.
  if (!old.contains(focused)) focused = saved?.form.querySelector(CONTROLS) ?? null;
  keepFolds(old, fresh, saved?.form);
  carryDrafts(old, fresh, saved);
  replaceKeepingFocus(old, fresh, focused);
}

async function refreshLive() {
  const fresh = await fetchPart("#live", QUIETLY);
  await endOfClick();
  const old = document.querySelector("#live");
  if (old.querySelector(".answer:focus, [aria-busy=true]") || (old.asServed ?? old.innerHTML) === fresh.innerHTML) return;
  fresh.asServed = fresh.innerHTML;
  replaceKeepingFocus(old, fresh, document.activeElement);
}

async function showIfReady(awaited) {
  const { state } = await (await fetch(awaited.dataset.await, { headers: QUIETLY })).json();
  if (state !== "done" && state !== "failed") return;
  const fresh = await fetchMain();
  if (awaited.isConnected && !document.querySelector("form[aria-busy=true]")) await showMain(fresh);
}

// The queue follows the service, and a study's page waits for its report.
export async function keepCurrent() {
  const awaited = document.querySelector("[data-await]");
  if (awaited) await showIfReady(awaited);
  if (document.querySelector("#live")) await refreshLive().catch((error) => error instanceof SignedOut && location.reload());
}

async function searchAgain() {
  const old = document.querySelector("main");
  old.style.visibility = "hidden";
  try {
    old.replaceWith(await fetchMain());
  } catch {
    search = "";
    old.style.visibility = "";
    tell(old.querySelector("[role=search]") ?? old, "The search could not be repeated, and this list is not its answer.");
  }
}

// Back cannot return to a page that was posted and not stored. So its entry in the history becomes
// a plain one that holds the search, and coming back within the same sign-in asks for it again.
export function rememberSearch() {
  const posted = document.querySelector("meta[name=posted]");
  const isBack = performance.getEntriesByType("navigation")[0]?.type !== "navigate";
  if (posted) {
    search = posted.content;
    history.replaceState({ search, csrf }, "", location.href);
  } else if (isBack && history.state?.search && history.state.csrf === csrf) {
    search = history.state.search;
    searchAgain();
  } else if (history.state?.search) {
    history.replaceState(null, "");
  }
}
