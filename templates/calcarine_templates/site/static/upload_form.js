// The upload page's boxes. Each holds what a person typed, or else shows the rig's default.

const { fields } = window.calcarine;
const form = document.querySelector("#upload");
const defaults = JSON.parse(form.dataset.defaults);
const rig = form.elements["details.rig"];
const boxes = [...form.elements].filter((box) => box.name?.startsWith("details."));
const FOR_THE_NEXT_TOO = ["details.rig", "details.technician"];
const OF_RIG = "of-rig";

const isTyped = (box) => box.value !== "" && !box.classList.contains(OF_RIG);
const typed = () => boxes.filter(isTyped).map((box) => [box.name, box.value]);

// Shows a value that nobody would miss, so leaving the page need not ask about it.
function preset(box, value) {
  box.value = value;
  if (box.options) for (const option of box.options) option.defaultSelected = option.selected;
  else box.defaultValue = value;
}

// A list gets a choice of its own for the default, since picking the same choice again is no event.
function showDefault(box, value) {
  box.classList.toggle(OF_RIG, value !== "");
  if (!box.options || !value) return preset(box, value);
  preset(box, "");
  box.options[0].defaultSelected = false;
  const option = new Option(`${value.replaceAll("_", " ")} (the rig's)`, value, true, true);
  option.className = OF_RIG;
  box.add(option);
}

function fillIn() {
  const own = defaults[rig.value] ?? {};
  for (const box of boxes.filter((box) => box !== rig)) {
    const wasTyped = isTyped(box);
    box.querySelector(`.${OF_RIG}`)?.remove();
    if (!wasTyped) showDefault(box, own[box.name.replace("details.", "")] ?? "");
  }
}

form.addEventListener("input", ({ target }) => {
  if (boxes.includes(target)) target.classList.toggle(OF_RIG, Boolean(target.querySelector(`.${OF_RIG}:checked`)));
});
rig.addEventListener("change", fillIn);

// Makes the form hold these typed values, and nothing else but the rig's defaults.
function put(values) {
  form.reset();
  const given = new Map(values);
  for (const box of boxes) {
    box.querySelector(`.${OF_RIG}`)?.remove();
    box.classList.remove(OF_RIG);
    preset(box, FOR_THE_NEXT_TOO.includes(box.name) ? (given.get(box.name) ?? "") : "");
    box.value = given.get(box.name) ?? "";
  }
  fillIn();
}

// Makes the form ready for the next patient, and returns what was typed for this one.
function take() {
  const values = typed();
  put(values.filter(([name]) => FOR_THE_NEXT_TOO.includes(name)));
  return values;
}

// The rig's defaults are not among them: the service applies those, beneath a study's own details.
const details = () => fields(typed()).details ?? {};
const isBlank = () => typed().every(([name]) => FOR_THE_NEXT_TOO.includes(name));

export { details, isBlank, put, take };
