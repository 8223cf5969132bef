// Gathering the choices for a study's channels, markers and columns, and saving them.

const { send, tell, whileBusy } = window.calcarine;
const form = document.querySelector("#signals");
const study = `/studies/${form.dataset.study}`;
const rows = (attribute, within = form) => [...within.querySelectorAll(`tr[data-${attribute}]`)];
const list = (row, name) => row.querySelector(`[name=${name}]`);
const chosen = (box) => (box && !box.disabled && box.value) || null;
let markersRead = Promise.resolve();
let isUnsaved = false;

// Only an electrode has a reference, and only a stimulus a check size.
function enable() {
  for (const row of rows("channel")) list(row, "reference").disabled = !list(row, "site").selectedOptions[0].closest("optgroup");
  for (const row of rows("key")) list(row, "check").disabled = ["", "none"].includes(list(row, "use").value);
  const rig = document.querySelector("#rig");
  if (!rig) return;
  rig.hidden = !form.elements.as_default.checked;
  form.elements.new_rig.disabled = Boolean(chosen(form.elements.rig));
}

function choices() {
  const role = (row) => [list(row, "site").value, chosen(list(row, "reference"))].filter(Boolean).join("-");
  const source = (row) => ({ file: row.dataset.file, key: row.dataset.key, use: chosen(list(row, "use")), check_arcmin: chosen(list(row, "check")) });
  return {
    ...Object.fromEntries(["kind", "unit", "sampling_rate_hz", "negative_up"].map((name) => [name, chosen(form.elements[name])])),
    channels: Object.fromEntries(rows("channel").map((row) => [row.dataset.channel, role(row)])),
    sources: rows("key").map(source),
  };
}

// Which channels are triggers decides what the markers are. Those that remain keep their choices.
async function readMarkers() {
  const response = await send("POST", `${study}/signals`, choices());
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("#markers");
  if (!fresh) return tell(form, "The markers could not be read with these choices. Saving will say why.");
  const old = document.querySelector("#markers");
  const place = (row) => JSON.stringify([row.dataset.file, row.dataset.key]);
  if (rows("key", old).map(place).join() === rows("key", fresh).map(place).join()) return;
  for (const row of rows("key", fresh)) {
    const before = rows("key", old).find((other) => place(other) === place(row));
    if (before) row.replaceWith(before);
  }
  old.replaceWith(fresh);
  enable();
}

const markerLines = () => JSON.stringify([
  form.elements.sampling_rate_hz.value,
  rows("channel").map((row) => ["TRIGGER", "PHOTODIODE"].indexOf(list(row, "site").value)),
]);
let linesRead = markerLines();

form.addEventListener("change", () => {
  isUnsaved = true;
  enable();
  tell(form, "");
  if (linesRead === markerLines()) return;
  linesRead = markerLines();
  markersRead = markersRead.then(readMarkers).catch(() => tell(form, "The service does not answer."));
});

// The rig's count of changes as this page saw it, so that nobody's later default is replaced unseen.
const rigEdits = () => (form.elements.rig?.selectedOptions[0] ?? form.elements.as_default)?.dataset.rigEdits;

// Learns of the rigs as they are now, and keeps every choice. True if the chosen rig has changed.
async function readRigs() {
  const response = await fetch(`${study}/signals`);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("#signals");
  if (fresh?.dataset.edits !== form.dataset.edits || !fresh.elements.as_default) return false;
  const seen = rigEdits();
  const rig = form.elements.rig;
  form.elements.as_default.dataset.rigEdits = fresh.elements.as_default.dataset.rigEdits;
  if (rig && fresh.elements.rig) {
    const name = rig.value;
    rig.replaceChildren(...fresh.elements.rig.options);
    rig.selectedIndex = Math.max(0, [...rig.options].findIndex((option) => option.value === name));
    rig.closest("label").hidden = rig.length < 2;
    enable();
    if (rig.value !== name) return false;
  }
  return rigEdits() !== seen;
}

async function save() {
  await markersRead;
  const body = { ...choices(), edits: form.dataset.edits, as_default: form.elements.as_default?.checked ?? false };
  body.rig = chosen(form.elements.rig) ?? chosen(form.elements.new_rig) ?? "";
  body.rig_edits = rigEdits();
  const response = await send("PUT", `/api/v1${study}/signals`, body);
  const answer = await response.json().catch(() => ({}));
  if (response.status === 409 && body.as_default && (await readRigs())) {
    return tell(form, "Someone has changed this rig since this page was opened, so nothing was saved. Look at it under Rigs, in another tab. To replace its default with your choices, press again.");
  }
  if (!response.ok) return tell(form, answer.detail ?? "Something went wrong, and nothing was saved.");
  isUnsaved = false;
  const hasStimuli = body.sources.some(({ use }) => use && use !== "none");
  if (!body.as_default || !hasStimuli || answer.rig_defaults.includes("conditions")) return location.assign(study);
  form.querySelector("fieldset").disabled = true;
  const told = tell(form, "Saved. The eyes and check sizes were not made the rig's default, because they could differ at the next visit.", "warning");
  told.append(Object.assign(document.createElement("a"), { href: study, textContent: "Open the study" }));
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  whileBusy(form, save);
});

addEventListener("beforeunload", (event) => isUnsaved && event.preventDefault());
enable();
