// A click on a rival peak, or on a peak in doubt, presses its button.

const { timeAt } = window.calcarine;
const REACH_MS = 8;

document.addEventListener("click", (event) => {
  const svg = event.target.closest(".response > figure:first-of-type svg");
  const card = svg?.closest(".response");
  const form = card?.querySelector("[data-rivals]");
  // While a marker is being moved by hand, a click gives its time instead.
  if (!form || card.querySelector("details[open]")) return;
  const ms = timeAt(svg, event);
  const away = (button) => Math.abs(button.value - ms);
  const [nearest] = [...form.querySelectorAll("button[name=to_ms]")].sort((a, b) => away(a) - away(b));
  if (away(nearest) > REACH_MS || !confirm(`Take the peak at ${nearest.value} ms? The verdict follows.`)) return;
  form.elements.reason.value ||= "Chosen on the trace";
  form.requestSubmit(nearest);
});
