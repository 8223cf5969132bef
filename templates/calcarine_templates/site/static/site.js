// What every page does, and what the pages' own scripts share.

import { tell, whileBusy } from "./site_answers.js";
import { hasHomeless } from "./site_drafts.js";
import "./site_forms.js";
import "./site_impression.js";
import { timeAt } from "./site_markers.js";
import { keepCurrent, rememberSearch } from "./site_page.js";
import { csrf, fields, send } from "./site_requests.js";
import { unsaved } from "./site_typed.js";

const REFRESH_EVERY_MS = 1500;

window.calcarine ??= { csrf, fields, send, tell, timeAt, whileBusy };

addEventListener("beforeunload", (event) => {
  if (unsaved().length || hasHomeless()) event.preventDefault();
});
rememberSearch();
setInterval(() => document.hidden || keepCurrent().catch(() => {}), REFRESH_EVERY_MS);
