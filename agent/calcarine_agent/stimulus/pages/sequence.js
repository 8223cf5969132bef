// When the stimulus changes. It is asked once a frame, so every change falls on a whole frame.

// Time for the eyes to settle on the screen before a run's first stimulus.
const LEAD_IN_MS = 1000;

export class Sequence {
  #kind;
  #frameMs;
  #periodMs;
  #onMs;
  #left;
  #dueMs = null;
  #litSinceMs = null;
  #lastMs = null;
  frames = 0;
  dropped = 0;
  isDone = false;

  // `lit` is a reversal's phase so far. `tell` is given each stimulus's time and length.
  constructor(answer, frameMs, lit, tell) {
    const inFrames = (ms, least) => Math.max(least, Math.round(ms / frameMs));
    // Rounding to frames must not make it faster than what was confirmed.
    const fewest = Math.max(2, Math.ceil(answer.shortest_ms / frameMs - 0.05));
    this.#kind = answer.kind;
    this.#frameMs = frameMs;
    this.#periodMs = inFrames(answer.period_ms, fewest) * frameMs;
    this.#onMs = inFrames(answer.on_ms, 1) * frameMs;
    this.#left = answer.run.count - answer.run.shown;
    this.lit = lit;
    this.tell = tell;
  }

  frame(timeMs) {
    this.#count(timeMs);
    this.#dueMs ??= timeMs + Math.max(LEAD_IN_MS, this.#periodMs - this.#onMs);
    const hasCome = (ms) => timeMs > ms - this.#frameMs / 2;
    if (this.#litSinceMs !== null) {
      if (hasCome(this.#litSinceMs + this.#onMs)) this.#darken(timeMs);
    } else if (hasCome(this.#dueMs)) {
      if (this.#left > 0) this.#stimulate(timeMs);
      else this.isDone = true;
    }
  }

  // A colour is told of only when it ends, since one that is cut short is no whole stimulus.
  get #isALongLight() {
    return this.#kind.endsWith("colour");
  }

  #stimulate(timeMs) {
    this.#left -= 1;
    this.#dueMs = timeMs + this.#periodMs;
    if (this.#kind === "reversal") {
      this.lit = !this.lit;
    } else {
      this.lit = true;
      this.#litSinceMs = timeMs;
    }
    if (!this.#isALongLight) this.tell(timeMs, 0);
  }

  #darken(timeMs) {
    if (this.#isALongLight) this.tell(this.#litSinceMs, timeMs - this.#litSinceMs);
    this.lit = false;
    this.#litSinceMs = null;
  }

  #count(timeMs) {
    const passed = this.#lastMs === null ? 1 : Math.max(1, Math.round((timeMs - this.#lastMs) / this.#frameMs));
    this.#lastMs = timeMs;
    this.frames += passed;
    this.dropped += passed - 1;
  }
}
