// The files on the upload page: dropping or choosing them, and saying which are one visit.

const form = document.querySelector("#upload");
const join = document.querySelector("#join");
const joined = document.querySelector("#joined");
// Files that only ever go with a recording. Any other is asked about, and the service checks the answer.
const BESIDE = /\.(study\.(ya?ml|json)(\.txt)?|vmrk|amrk|fdt|pdf)$/i;
let folders = new Map();

function choose(entries) {
  const chosen = new Map();
  for (const [path, file] of entries.filter(([, file]) => !file.name.startsWith("."))) {
    const folder = path.slice(0, path.lastIndexOf("/") + 1);
    chosen.set(folder, [...(chosen.get(folder) ?? []), file]);
  }
  show(chosen);
}

function show(chosen) {
  folders = chosen;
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

// What the form says of the files, in the details' own terms.
function joining() {
  if (!joined.checked) return {};
  const files = filesToJoin();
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
  form.dispatchEvent(new Event("input", { bubbles: true }));
  choose((await Promise.all(found)).flat());
});

// Whether the files can be sent. If not, the person has been told why, or has said no.
function areReady() {
  const { tell } = window.calcarine;
  const toJoin = joined.checked ? filesToJoin() : [];
  const unchosen = toJoin.find(({ eye }) => !eye);
  if (!folders.size || unchosen) {
    tell(form, unchosen ? `Choose the eye of ${unchosen.recording}.` : "Choose a recording first.");
    return false;
  }
  const otherEye = { right: "left", left: "right" };
  const crossed = toJoin.find(({ recording, eye }) => eye === otherEye[eyeInName(recording)]);
  return !crossed || confirm(`Is ${crossed.recording} really of the ${crossed.eye} eye?`);
}

// Empties the form of files, and returns all that `put` needs to show them again.
function take() {
  const taken = { folders, isJoined: joined.checked, rows: [...join.querySelectorAll("tbody tr")] };
  for (const input of form.querySelectorAll("[type=file]")) input.value = "";
  show(new Map());
  return taken;
}

function put(taken) {
  show(taken.folders);
  if (!taken.isJoined) return;
  joined.checked = true;
  join.querySelector("table").hidden = false;
  join.querySelector("tbody").replaceChildren(...taken.rows);
}

export { areReady, folders, joining, put, take };
