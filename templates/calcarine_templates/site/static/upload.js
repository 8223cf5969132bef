// Dropping or choosing files, and sending them a folder at a time.

const { csrf, fields, tell } = window.calcarine;
const form = document.querySelector("#upload");
const defaults = JSON.parse(form.dataset.defaults);
const rig = form.elements["details.rig"];
const progress = document.querySelector("#progress");
const join = document.querySelector("#join");
const joined = document.querySelector("#joined");
// Files that only ever go with a recording. Any other is asked about, and the service checks the answer.
const BESIDE = /\.(study\.(ya?ml|json)(\.txt)?|vmrk|amrk|fdt|pdf)$/i;
const OF_ONE_PATIENT = ["patient", "accession_number", "study_uid", "glasses", "acuity", "pupil_mm", "fixation", "impedance_kohm"];
let folders = new Map();
let areSeveral = false;
let filledIn = {};

function choose(entries) {
  folders = new Map();
  for (const [path, file] of entries.filter(([, file]) => !file.name.startsWith("."))) {
    const folder = path.slice(0, path.lastIndexOf("/") + 1);
    folders.set(folder, [...(folders.get(folder) ?? []), file]);
  }
  areSeveral = folders.size > 1;
  const names = [...folders.values()].flat().map((file) => file.name);
  const more = names.length > 6 ? ` and ${names.length - 6} more` : "";
  document.querySelector("#chosen").textContent = names.length ? `Chosen: ${names.slice(0, 6).join(", ")}${more}` : "";
  offerToJoin(folders.size === 1 ? names.filter((name) => !BESIDE.test(name) && !hasHeader(name, names)) : []);
}

const hasHeader = (name, names) => /\.eeg$/i.test(name) && names.includes(name.replace(/eeg$/i, "vhdr"));
const eyeInName = (name) => /(?<![a-z])(right|left)(?![a-z])/i.exec(name)?.[1].toLowerCase();

// No eye is read from a file's name: a person says which it is.
function offerToJoin(names) {
  join.hidden = names.length < 2;
  joined.checked = false;
  join.querySelector("table").hidden = true;
  join.querySelector("tbody").replaceChildren(...names.map((name) => {
    const row = join.querySelector("template").content.firstElementChild.cloneNode(true);
    const [eye, check] = row.querySelectorAll("select");
    [row.cells[0].textContent, eye.ariaLabel, check.ariaLabel] = [name, `Eye of ${name}`, `Check size of ${name}`];
    return row;
  }));
}
joined.addEventListener("change", () => (join.querySelector("table").hidden = !joined.checked));

function filesToJoin() {
  return [...join.querySelectorAll("tbody tr")].map((row) => {
    const [eye, check] = row.querySelectorAll("select");
    return { recording: row.cells[0].textContent, eye: eye.value, check_arcmin: check.value };
  }).filter(({ eye }) => eye !== "none");
}

function asOneStudy(files) {
  const conditions = files.map((file) => ({ ...file, eye: file.eye === "stimulus" ? "" : file.eye }));
  const isSaid = conditions.some(({ eye, check_arcmin }) => eye || check_arcmin);
  return { recordings: files.map(({ recording }) => recording), conditions: isSaid ? conditions : [] };
}

async function walk(entry) {
  if (entry.isFile) return [[entry.fullPath, await new Promise((done, failed) => entry.file(done, failed))]];
  const reader = entry.createReader();
  const found = [];
  // A folder is read some entries at a time, until none come.
  for (let some; (some = await new Promise((done, failed) => reader.readEntries(done, failed))).length; ) {
    found.push(...(await Promise.all(some.map(walk))).flat());
  }
  return found;
}

for (const input of form.querySelectorAll("[type=file]")) {
  input.addEventListener("change", () => choose([...input.files].map((file) => [file.webkitRelativePath, file])));
}
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", async (event) => {
  event.preventDefault();
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => (item.webkitGetAsEntry() ? walk(item.webkitGetAsEntry()) : [["", item.getAsFile()]]));
  choose((await Promise.all(found)).flat());
});

function fillIn() {
  const next = defaults[rig.value] ?? {};
  for (const path of Object.keys({ ...filledIn, ...next })) {
    const box = form.elements[`details.${path}`];
    if (box.value === (filledIn[path] ?? "")) box.value = next[path] ?? "";
  }
  filledIn = next;
}
rig.addEventListener("change", fillIn);

// The rig's defaults are not sent: the service applies them, beneath each study's own details.
function typedDetails() {
  const typed = [...new FormData(form)].filter(([name, value]) => value && value !== filledIn[name.slice(8)]);
  return fields(typed).details ?? {};
}

function send(files, details, isOneOfSeveral, onProgress) {
  const body = new FormData();
  for (const file of files) body.append("files", file, file.name);
  body.append("files", new Blob([JSON.stringify(details)]), "form.json");
  const request = new XMLHttpRequest();
  return new Promise((done) => {
    request.open("POST", `/api/v1/folders?one_of_several=${isOneOfSeveral}`);
    request.setRequestHeader("X-CSRF-Token", csrf);
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onloadend = () => done(request.response ?? { detail: "The upload was cut off. Send it again." });
    request.send(body);
  });
}

function list(...parts) {
  const item = document.createElement("li");
  item.append(...parts);
  document.querySelector("#taken").append(item);
}

async function upload() {
  const details = typedDetails();
  if (!folders.size) return tell(form, "Choose a recording first.");
  const unchosen = joined.checked && filesToJoin().find(({ eye }) => !eye);
  if (unchosen) return tell(form, `Choose the eye of ${unchosen.recording}.`);
  const crossed = joined.checked && filesToJoin().find(({ recording, eye }) => eye === { right: "left", left: "right" }[eyeInName(recording)]);
  if (crossed && !confirm(`Is ${crossed.recording} really of the ${crossed.eye} eye?`)) return;
  if (joined.checked) Object.assign(details, asOneStudy(filesToJoin()));
  const ofOnePatient = OF_ONE_PATIENT.some((field) => details[field]);
  if (areSeveral && ofOnePatient) return tell(form, "The form describes one patient. Send one folder at a time.");
  const size = (files) => files.reduce((sum, file) => sum + file.size + 1, 0);
  const refusals = [];
  let sent = 0;
  Object.assign(progress, { hidden: false, value: 0, max: size([...folders.values()].flat()) });
  for (const [folder, files] of [...folders]) {
    const answer = await send(files, details, areSeveral, (share) => (progress.value = sent + share * size(files)));
    sent += size(files);
    if (answer.detail) refusals.push(`${folder} ${answer.detail}`);
    else folders.delete(folder);
    for (const [name, id] of Object.entries(answer.ids ?? {})) {
      const held = Object.assign(document.createElement("strong"), { textContent: " is stored, but held: it may be another patient's. Open it and decide." });
      const link = (href, textContent) => Object.assign(document.createElement("a"), { href, textContent });
      const study = link(`/studies/${id}`, details.recordings?.join(" + ") || name);
      list(study, answer.held.includes(id) ? held : " is stored and queued.", " ", link(`/studies/${id}/signals`, "Check its channels and markers"));
    }
    if (answer.ignored?.length) list(`Not part of any study: ${answer.ignored.join(", ")}`);
  }
  progress.hidden = true;
  tell(form, refusals.join(" "));
  if (!refusals.length) startAfresh();
}

// One patient's details must not carry over to the next.
function startAfresh() {
  const kept = [rig, form.elements["details.technician"]].map((box) => [box, box.value]);
  form.reset();
  choose([]);
  for (const [box, value] of kept) box.value = value;
  filledIn = {};
  fillIn();
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (progress.hidden) await upload();
});
addEventListener("beforeunload", (event) => progress.hidden || event.preventDefault());
