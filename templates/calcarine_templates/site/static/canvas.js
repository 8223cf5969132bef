// What the EEG's and the VEP's drawings share.

const { send } = window.calcarine;
const colours = {
  ink: "#16202a", muted: "#56626e", rule: "#d5dbe0", wash: "#f3f5f7", accent: "#174a7c",
  critical: "#a4161a", warning: "#7a4a00", good: "#1e5c32",
};

// A cleared canvas of this height, drawn on in CSS pixels and sharp on any screen.
function surface(canvas, height) {
  canvas.style.height = `${height}px`;
  const width = canvas.clientWidth;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });

  function curve(count, x, y, colour, weight = 1, dash = []) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: weight });
    pen.setLineDash(dash);
    pen.beginPath();
    for (let n = 0; n < count; n++) pen.lineTo(x(n), y(n));
    pen.stroke();
  }

  return {
    width,
    height,
    curve,
    line: (x0, y0, x1, y1, ...look) => curve(2, (n) => (n ? x1 : x0), (n) => (n ? y1 : y0), ...look),
    widthOf: (text) => pen.measureText(text).width,
    box(x, y, across, down, colour) {
      pen.fillStyle = colour;
      pen.fillRect(x, y, across, down);
    },
    write(text, x, y, colour = colours.muted, align = "left") {
      Object.assign(pen, { fillStyle: colour, textAlign: align });
      pen.fillText(text, x, y);
    },
    within(x, y, across, down, draw) {
      pen.save();
      pen.beginPath();
      pen.rect(x, y, across, down);
      pen.clip();
      draw();
      pen.restore();
    },
  };
}

function clock(seconds) {
  const whole = Math.max(0, Math.floor(seconds + 1e-6));
  const two = (number) => String(number).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`}:${two(whole % 60)}`;
}

// The first of 1, 2, 5, 10, 20… that is at least this.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
}

// With a body, it is posted.
async function ask(url, body) {
  const response = await (body ? send("POST", url, body) : fetch(url)).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (response?.ok && answer) return answer;
  if (response?.status === 401) throw new Error("You are signed out. Copy what you typed, if anything, then reload the page.");
  throw Object.assign(new Error(answer?.detail ?? "The service does not answer."), { status: response?.status });
}

Object.assign(window.calcarine, { colours, surface, clock, roundStep, ask });
