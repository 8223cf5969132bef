// Choosing a marker's time on a VEP's trace.

export function timeAt(svg, pointer) {
  const frame = svg.querySelector(".frame").getBBox();
  const { x } = new DOMPoint(pointer.clientX, pointer.clientY).matrixTransform(svg.getScreenCTM().inverse());
  return +svg.dataset.from + ((x - frame.x) / frame.width) * (svg.dataset.to - svg.dataset.from);
}

// Pointing at a trace, or typing a time, shows where a marker would go.
function showCursor(card) {
  const svg = card.querySelector("svg");
  const frame = svg.querySelector(".frame").getBBox();
  const share = (card.querySelector("input[name=to_ms]").value - svg.dataset.from) / (svg.dataset.to - svg.dataset.from);
  svg.querySelector(".cursor").setAttribute("d", `M${frame.x + share * frame.width} ${frame.y}v${frame.height}`);
}

document.addEventListener("input", ({ target }) => {
  if (target.name === "to_ms") showCursor(target.closest(".response"));
});

document.addEventListener("click", (event) => {
  const svg = event.target.closest(".response > figure:first-of-type svg");
  const input = svg?.closest(".response").querySelector("details[open] [name=to_ms]");
  if (!input) return;
  input.value = timeAt(svg, event).toFixed(1);
  showCursor(svg.closest(".response"));
});
