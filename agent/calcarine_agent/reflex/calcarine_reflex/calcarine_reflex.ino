// Calcarine's infrared blink device, for an Arduino Uno or Nano (ATmega328P at 16 MHz).
//
// It samples an infrared sensor and EMG, and gives the tones and air puffs that
// `calcarine-agent reflex` asks for. Read docs/guides/rigs.md before you wire it.
// It has run only in a simulator, and is not a medical device. Licence: BSD-3-Clause.
//
// It sends a line for each sample:   counter,infrared,emg,tone,puff
// and ten times a second its state:  # calcarine-reflex 1 NUMBER STATE
//
// A command is a line that ends in `*` and its CRC-16/XMODEM in hexadecimal:
//   begin NUMBER                              starts a run, whose first trial is NUMBER + 1
//   trial NUMBER TONE_MS PUFF_AT_MS PUFF_MS   is taken once, and only if NUMBER is the next
//   here                                      says that the agent is still there
//   stop                                      ends the trial that is running

#include <Arduino.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <util/crc16.h>

#if !defined(__AVR_ATmega328P__) || F_CPU != 16000000L
#error "This sketch is for an Uno or Nano with an ATmega328P at 16 MHz."
#endif

const uint8_t INFRARED_PIN = A0;
const uint8_t EMG_PIN = A1;
// Neither is pin 13, which the bootloader flashes.
const uint8_t VALVE_PIN = 7;
const uint8_t TONE_PIN = 8;

// The rate of 100 a second and the tone's pitch are those of Patel (2002).
const uint16_t SAMPLE_MS = 10;
const uint16_t TONE_HZ = 800;

// The bounds are our own, and come from no standard. The agent knows them too.
const uint16_t LONGEST_PUFF_MS = 100;    // twice the protocol's
const uint16_t LONGEST_TRIAL_MS = 2000;  // room for a tone, a gap and a puff
const uint16_t REST_MS = 2000;           // after every trial, and after a reset
const uint16_t SILENCE_MS = 1000;        // ten of the agent's calls

const uint8_t SAMPLES_PER_STATUS = 10;
const uint8_t LONGEST_COMMAND = 40;

enum State : uint8_t { RESET, READY, RUNNING, DONE, CUT, REFUSED };
const char *const STATE_NAMES[] = {"reset", "ready", "running", "done", "cut", "refused"};

State state = RESET;
uint16_t trialNumber = 0;
uint16_t trialMs, toneUntilMs, puffFromMs, puffUntilMs;

// Time is counted in samples, and each of these stops at its end, so none can wrap.
uint16_t intoTrialMs = 0;
uint16_t restLeftMs = REST_MS;
uint16_t patienceLeftMs = 0;

// This one wraps. It is only sent, and nothing is timed by it.
uint16_t sampleCounter = 0;
volatile bool isSampleDue = false;

ISR(TIMER1_COMPA_vect) { isSampleDue = true; }

// Moves the trial on by one sample.
void advance() {
  if (state == RUNNING) {
    if (intoTrialMs >= trialMs) {
      state = DONE;
    } else if (patienceLeftMs == 0) {
      state = CUT;
    }
  }
  if (patienceLeftMs > 0) patienceLeftMs -= SAMPLE_MS;
  if (state == RUNNING) {
    restLeftMs = REST_MS;
  } else if (restLeftMs > 0) {
    restLeftMs -= SAMPLE_MS;
  }
}

void setTone(bool isOn) {
  static bool wasOn = false;
  if (isOn && !wasOn) tone(TONE_PIN, TONE_HZ);
  if (wasOn && !isOn) noTone(TONE_PIN);
  wasOn = isOn;
}

void sendNumber(uint16_t number, char after) {
  Serial.print(number);
  Serial.write(after);
}

// The outputs change only here, just before the inputs are read, so they share the samples' clock.
void takeSample() {
  advance();
  bool isPuffOn = false, isToneOn = false;
  if (state == RUNNING) {
    isPuffOn = puffFromMs <= intoTrialMs && intoTrialMs < puffUntilMs;
    isToneOn = intoTrialMs < toneUntilMs;
    intoTrialMs += SAMPLE_MS;
  }
  digitalWrite(VALVE_PIN, isPuffOn);
  setTone(isToneOn);
  uint16_t infrared = analogRead(INFRARED_PIN);
  uint16_t emg = analogRead(EMG_PIN);

  // Both lines together fit the port's buffer and leave within a sample, so this never waits.
  sendNumber(sampleCounter, ',');
  sendNumber(infrared, ',');
  sendNumber(emg, ',');
  sendNumber(isToneOn, ',');
  sendNumber(isPuffOn, '\n');
  if (sampleCounter % SAMPLES_PER_STATUS == 0) {
    Serial.print("# calcarine-reflex 1 ");
    sendNumber(trialNumber, ' ');
    Serial.print(STATE_NAMES[state]);
    Serial.write('\n');
  }
  sampleCounter++;
}

// A trial beyond the bounds is refused whole. It is never shortened to fit.
void startTrial(uint16_t number, uint32_t toneMs, uint32_t puffAtMs, uint32_t puffMs) {
  if (state == RESET || state == RUNNING || number != uint16_t(trialNumber + 1)) return;
  trialNumber = number;
  bool isInBounds = puffMs <= LONGEST_PUFF_MS && toneMs <= LONGEST_TRIAL_MS &&
                    puffAtMs <= LONGEST_TRIAL_MS - puffMs;
  if (!isInBounds || restLeftMs > 0) {
    state = REFUSED;
    return;
  }
  toneUntilMs = toneMs;
  puffFromMs = puffAtMs;
  puffUntilMs = puffAtMs + puffMs;
  trialMs = max(toneUntilMs, puffUntilMs);
  intoTrialMs = 0;
  state = RUNNING;
}

// Whether `text` is `name` and exactly `count` numbers, which are put into `numbers`.
bool isCommand(char *text, const char *name, uint8_t count, uint32_t *numbers) {
  if (strncmp(text, name, strlen(name)) != 0) return false;
  text += strlen(name);
  for (uint8_t i = 0; i < count; i++) {
    if (text[0] != ' ' || !isdigit(text[1])) return false;
    numbers[i] = strtoul(text, &text, 10);
  }
  return *text == '\0';
}

// Whether the line's checksum is right. It is then cut off.
bool takeChecksum(char *line) {
  char *star = strchr(line, '*');
  if (star == NULL || strlen(star) != 5) return false;
  uint16_t sum = 0;
  for (char *letter = line; letter < star; letter++) sum = _crc_xmodem_update(sum, *letter);
  *star = '\0';
  char *end;
  return strtoul(star + 1, &end, 16) == sum && *end == '\0';
}

// Only a whole and known command counts as hearing from the agent.
void obey(char *line) {
  uint32_t numbers[4];
  if (!takeChecksum(line)) return;
  if (isCommand(line, "begin", 1, numbers)) {
    trialNumber = numbers[0];
    state = READY;
  } else if (isCommand(line, "trial", 4, numbers)) {
    startTrial(numbers[0], numbers[1], numbers[2], numbers[3]);
  } else if (isCommand(line, "stop", 0, numbers)) {
    if (state == RUNNING && intoTrialMs < trialMs) state = CUT;
  } else if (!isCommand(line, "here", 0, numbers)) {
    return;
  }
  patienceLeftMs = SILENCE_MS;
}

void receive(char letter) {
  static char line[LONGEST_COMMAND + 1];
  static uint8_t length = 0;
  if (letter == '\n') {
    line[length] = '\0';
    if (length < LONGEST_COMMAND) obey(line);
    length = 0;
  } else if (length < LONGEST_COMMAND) {
    line[length++] = letter;
  }
}

void sleepUntilNeeded() {
  noInterrupts();
  if (!isSampleDue && !Serial.available()) {
    sleep_enable();
    interrupts();  // The next instruction runs before any interrupt, so none is slept through.
    sleep_cpu();
    sleep_disable();
  }
  interrupts();
}

void setup() {
  digitalWrite(VALVE_PIN, LOW);
  digitalWrite(TONE_PIN, LOW);
  pinMode(VALVE_PIN, OUTPUT);
  pinMode(TONE_PIN, OUTPUT);
  // If three samples are missed the chip resets, which lets go of every pin.
  wdt_enable(WDTO_30MS);
  Serial.begin(115200);
  set_sleep_mode(SLEEP_MODE_IDLE);

  // Timer 1 counts at a 64th of the clock, and starts again at each sample.
  TCCR1B = 0;
  TCCR1A = 0;
  TCNT1 = 0;
  OCR1A = F_CPU / 64 / 1000 * SAMPLE_MS - 1;
  TCCR1B = _BV(WGM12) | _BV(CS11) | _BV(CS10);
  TIMSK1 = _BV(OCIE1A);
}

// One letter at a time, so that no flood of them can hold up a sample.
void loop() {
  if (isSampleDue) {
    isSampleDue = false;
    takeSample();
    wdt_reset();
  } else if (Serial.available()) {
    receive(Serial.read());
  } else {
    sleepUntilNeeded();
  }
}
