// What the viewer remembers: a page's place in the browser's history, and a reader's own settings.
// Neither holds anything that was typed, nor anything of the patient.

// Safari refuses more than 100 changes of the history in 30 s. Half of those may come at once.
const WINDOW_MS = 30_000;
const MOST_AT_ONCE = 45;
const PAUSE_MS = 700;
let writtenAt = [];
let waiting;

// A reload, Back and Forward find it in `history.state`. Without an `address`, that stays.
function keepPlace(place, address) {
  const write = () => {
    writtenAt.push(performance.now());
    history.replaceState(place, "", address);
  };
  clearTimeout(waiting);
  writtenAt = writtenAt.filter((at) => at > performance.now() - WINDOW_MS);
  if (writtenAt.length < MOST_AT_ONCE) write();
  else waiting = setTimeout(write, PAUSE_MS);
}

// Readers share computers, so each has settings of their own.
const keyOf = (reader) => `calcarine.viewer.${reader}`;

function habitsOf(reader) {
  try {
    return { ...JSON.parse(localStorage.getItem(keyOf(reader))) };
  } catch {
    return {};
  }
}

function keepHabits(reader, habits) {
  try {
    localStorage.setItem(keyOf(reader), JSON.stringify(habits));
  } catch {
    // Where the browser stores nothing, each study opens with the usual settings.
  }
}

// Gives a list this value, if the list offers it.
function choose(select, value) {
  if ([...select.options].some((option) => option.value === value)) select.value = value;
}

Object.assign(window.calcarine, { keepPlace, habitsOf, keepHabits, choose });
