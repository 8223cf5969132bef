// Drawing the stimulus, in the screen's own pixels.

// The mean luminance of black and white, on a screen with the usual gamma.
const GREY = "rgb(188 188 188)";
const COLOURS = { red: "#f00", green: "#0f0", blue: "#00f" };

export const isAPattern = (kind) => kind === "reversal" || kind === "onset";

// The page's size in pixels. It is even, so that the pattern's halves mirror each other.
export function pageSize() {
  const even = (length) => 2 * Math.floor(Math.round(length * devicePixelRatio) / 2);
  return [even(innerWidth), even(innerHeight)];
}

// In full screen the page's own width is exact at any zoom, and the browser's figure is not.
export function screenWidth() {
  const width = document.fullscreenElement ? innerWidth : Math.max(innerWidth, screen.width);
  return Math.round(width * devicePixelRatio);
}

// Chromium's zoom changes the page's width but not its window's. A window's frame is narrower than this.
const FRAME_SHARE = 0.05;
export const isZoomed = () => !document.fullscreenElement && Math.abs(outerWidth / innerWidth - 1) > FRAME_SHARE;

export class Picture {
  #canvas;
  #context;
  #drawn = "";

  constructor(canvas) {
    this.#canvas = canvas;
    this.#context = canvas.getContext("2d", { alpha: false });
  }

  // `lit` is a reversal's phase, or else whether the pattern or the light is on.
  draw(answer, isRunning, lit) {
    const [width, height] = pageSize();
    const { kind, run } = answer;
    const wanted = JSON.stringify([width, height, isRunning, lit, run?.check_px, run?.colour]);
    if (wanted === this.#drawn) return;
    this.#drawn = wanted;
    this.#resize(width, height);
    if (!isAPattern(kind)) {
      this.#fill(lit ? (COLOURS[run?.colour] ?? "#fff") : "#000", 0, 0, width, height);
    } else if (isRunning && (lit || kind === "reversal")) {
      this.#checks(run.check_px, lit);
    } else {
      this.#fill(GREY, 0, 0, width, height);
    }
    const patch = Math.round(answer.patch_share * screenWidth());
    this.#fill(lit ? "#fff" : "#000", 0, height - patch, patch, patch);
    if (isRunning) this.#mark(isAPattern(kind) ? "#f00" : "#444", Math.max(2, Math.round(patch / 8)));
  }

  #resize(width, height) {
    const canvas = this.#canvas;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    canvas.style.width = `${width / devicePixelRatio}px`;
    canvas.style.height = `${height / devicePixelRatio}px`;
  }

  #fill(colour, ...rectangle) {
    this.#context.fillStyle = colour;
    this.#context.fillRect(...rectangle);
  }

  // Four checks meet at the middle, so each light one has a dark one across it, even at the edges.
  #checks(size, lit) {
    const { width, height } = this.#canvas;
    const [across, down] = [Math.ceil(width / 2 / size), Math.ceil(height / 2 / size)];
    this.#fill("#000", 0, 0, width, height);
    this.#context.fillStyle = "#fff";
    for (let row = -down; row < down; row++) {
      for (let column = -across; column < across; column++) {
        if (Boolean((row + column) & 1) === lit) {
          this.#context.fillRect(width / 2 + column * size, height / 2 + row * size, size, size);
        }
      }
    }
  }

  #mark(colour, reach) {
    const [x, y] = [this.#canvas.width / 2, this.#canvas.height / 2];
    const half = Math.max(1, Math.round(reach / 5));
    this.#fill(colour, x - reach, y - half, 2 * reach, 2 * half);
    this.#fill(colour, x - half, y - reach, 2 * half, 2 * reach);
  }
}
