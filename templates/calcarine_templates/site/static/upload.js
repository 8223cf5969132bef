// Sending a visit's files and details a folder at a time, and saying what came of them.
// A visit leaves the form when Upload is pressed, so the next patient starts on an empty one.

import * as uploadFiles from "./upload_files.js";
import * as uploadForm from "./upload_form.js";

const { tell } = window.calcarine;
const form = document.querySelector("#upload");
const sending = document.querySelector("#sending");
const OF_ONE_PATIENT = ["patient", "accession_number", "study_uid", "glasses", "acuity", "pupil_mm", "fixation", "impedance_kohm"];
const OUTCOMES = {
  queued: "is stored and queued.",
  held: "is stored, but held: it may be another patient's. Open it and decide.",
  faulty_details: "is stored, but its details file has a fault, so it cannot be reported. Open it and correct the details.",
  unchanged: "was already stored. No new version was made.",
  signed: "was already stored, and its report is signed. No new version was made, and no details were changed.",
  void: "was already stored, and was marked as entered in error. No new version was made. A physician or admin can have it reported anew.",
};
const NO_ANSWER = "The service did not confirm the upload, so it may not be stored. Send it again: that makes no second study.";
// What is left of several folders after a refusal is still sent as one of several.
const ofSeveral = new WeakSet();
let queue = Promise.resolve();
// Counts what a person does in the form, to tell whether they have begun on the next patient.
let touches = 0;

const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const isEmpty = () => uploadForm.isBlank() && !uploadFiles.folders.size;
const sizeOf = (files) => files.reduce((sum, file) => sum + file.size + 1, 0);

function addItem(list, ...parts) {
  const item = element("li");
  item.append(...parts);
  list.append(item);
  return item;
}

// Empties the form, and returns what it held.
function takeVisit() {
  const details = { ...uploadForm.details(), ...uploadFiles.joining() };
  return { details, files: uploadFiles.take(), typed: uploadForm.take() };
}

function putVisit(visit) {
  uploadForm.put(visit.typed);
  uploadFiles.put(visit.files);
  touches += 1;
  tell(form, visit.refusal);
}

function titleOf({ details, files }) {
  const [first, ...others] = [...files.folders.values()].flat();
  const what = (first?.name ?? "The form") + (others.length ? ` and ${others.length} more` : "");
  const whose = [details.patient?.name, details.patient?.id].filter(Boolean).join(", ");
  return whose ? `${what}, for ${whose}` : what;
}

// Keeps a visit that is not sent within reach, while the form holds another.
function setAside(visit) {
  const back = element("button", { type: "button", className: "quiet", textContent: "Put it back in the form" });
  const discard = element("button", { type: "button", className: "quiet", textContent: "Discard" });
  const text = element("div", { textContent: `${titleOf(visit)}: ${visit.refusal ?? "Not sent yet."}` });
  const item = addItem(sending, text, back, discard);
  item.className = `notice ${visit.refusal ? "critical" : "warning"}`;
  discard.addEventListener("click", () => confirm(`Discard ${titleOf(visit)}?`) && item.remove());
  back.addEventListener("click", () => {
    if (!isEmpty()) setAside(takeVisit());
    item.remove();
    putVisit(visit);
    if (!visit.refusal) form.elements["details.patient.id"].focus();
  });
}

async function post(files, details, isOneOfSeveral, onProgress) {
  // A browser sends every byte before it reads the service's refusal.
  if (sizeOf(files) > Number(form.dataset.limitBytes)) return { status: 413, answer: { detail: form.dataset.tooLarge } };
  const body = new FormData();
  for (const file of files) body.append("files", file, file.name);
  body.append("files", new Blob([JSON.stringify(details)]), "form.json");
  const request = new XMLHttpRequest();
  return new Promise((done) => {
    request.open("POST", `/api/v1/folders?one_of_several=${isOneOfSeveral}`);
    request.setRequestHeader("X-CSRF-Token", window.calcarine.csrf);
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress(event.loaded / (event.total || 1));
    request.onloadend = () => done({ status: request.status, answer: request.response ?? {} });
    request.send(body);
  });
}

// A proxy may answer in the service's place, with any status and any body.
function refusalIn({ status, answer }) {
  if (status === 202 && answer.outcomes) return null;
  if (status === 401) return "You are signed out, and nothing was stored. Copy what you typed, then reload the page.";
  if (status >= 400 && typeof answer.detail === "string") return answer.detail;
  if (status === 413) return "The files are larger than the site accepts, and were not stored. Put them in the inbox, or ask an admin.";
  return NO_ANSWER;
}

function listTaken(answer, details) {
  const taken = document.querySelector("#taken");
  for (const [name, id] of Object.entries(answer.ids)) {
    const outcome = answer.outcomes[name];
    addItem(
      taken,
      element("a", { href: `/studies/${id}`, textContent: details.recordings?.join(" + ") || name }),
      element(outcome === "queued" ? "span" : "strong", { textContent: ` ${OUTCOMES[outcome]} ` }),
      element("a", { href: `/studies/${id}/signals`, textContent: "Check its channels and markers" }),
    );
  }
  if (answer.ignored.length) addItem(taken, `Not part of any study: ${answer.ignored.join(", ")}`);
}

// Only the folders that were refused stay in the visit. Returns the reasons.
async function sendFolders({ details, files: { folders } }, progress) {
  if (folders.size > 1) ofSeveral.add(folders);
  const refusals = [];
  let sent = 0;
  for (const [folder, files] of [...folders]) {
    const response = await post(files, details, ofSeveral.has(folders), (share) => (progress.value = sent + share * sizeOf(files)));
    sent += sizeOf(files);
    const refusal = refusalIn(response);
    if (refusal) {
      refusals.push(`${folder} ${refusal}`.trim());
    } else {
      folders.delete(folder);
      listTaken(response.answer, details);
    }
  }
  return refusals;
}

function upload(visit) {
  const touchesThen = ++touches;
  const max = sizeOf([...visit.files.folders.values()].flat());
  const progress = element("progress", { max, value: 0, ariaLabel: "Upload" });
  const item = addItem(sending, `Sending ${titleOf(visit)} `, progress);
  queue = queue.then(async () => {
    const refusals = await sendFolders(visit, progress).catch(() => [NO_ANSWER]);
    item.remove();
    if (!refusals.length) return;
    visit.refusal = refusals.join(" ");
    if (touches === touchesThen) putVisit(visit);
    else setAside(visit);
  });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const isDoubleClick = isEmpty() && sending.querySelector("progress");
  if (isDoubleClick || !uploadFiles.areReady()) return;
  const details = uploadForm.details();
  if (uploadFiles.folders.size > 1 && OF_ONE_PATIENT.some((field) => details[field])) {
    tell(form, "The form describes one patient. Send one folder at a time.");
    return;
  }
  tell(form, "");
  upload(takeVisit());
});

// An open file dialog counts too: its files must not meet the details of a refused upload.
for (const kind of ["input", "change"]) form.addEventListener(kind, () => (touches += 1));
form.addEventListener("click", ({ target }) => target.type === "file" && (touches += 1));
addEventListener("beforeunload", (event) => (sending.children.length || !isEmpty()) && event.preventDefault());
