"""The real sketch, compiled, on a simulated Uno."""

import ctypes
import subprocess
from collections import deque
from dataclasses import dataclass
from pathlib import Path

from calcarine_agent.reflex.sketch import framed, save_sketch, status_in
from tests.support.tools import needs, program

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
SIMAVR = Path("/usr/include/simavr")
VALVE, TONE = 7, 8
CYCLES_PER_S = 16_000_000
_STEP_S = 0.001
_LETTERS_PER_STEP = 10
"""Nearly all that the line can carry."""
_CORE = (
    *("main.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp", "Print.cpp", "Tone.cpp", "abi.cpp"),
    *("wiring.c", "wiring_analog.c", "wiring_digital.c", "hooks.c"),
)
_UNO = ("-mmcu=atmega328p", "-DF_CPU=16000000L", "-Os", "-flto")
_SENT = ctypes.CFUNCTYPE(None, ctypes.c_int)
_SWITCHED = ctypes.CFUNCTYPE(None, ctypes.c_uint64, ctypes.c_int)


@dataclass(frozen=True)
class Built:
    flash: bytes
    addresses: dict[str, int]
    simulator: ctypes.PyDLL


def build(folder):
    """Compiles the sketch as the Arduino IDE does, and the simulator that runs it."""
    needs(ARDUINO.is_dir(), "arduino-core-avr")
    needs(SIMAVR.is_dir(), "libsimavr-dev")
    avr_gcc, cc, core = program("avr-gcc"), program("cc"), ARDUINO / "cores/arduino"

    def run(*command):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout

    compile_ = (avr_gcc, "-c", *_UNO, f"-I{core}", f"-I{ARDUINO / 'variants/standard'}")
    as_cpp = ("-x", "c++", "-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics")
    run(*compile_, *as_cpp, "-Wall", "-Wextra", "-Werror", save_sketch(folder))
    run(*compile_, *as_cpp, *(core / name for name in _CORE if name.endswith(".cpp")))
    run(*compile_, "-std=gnu11", *(core / name for name in _CORE if name.endswith(".c")))
    run(avr_gcc, *_UNO, "-Wl,--gc-sections", *sorted(folder.glob("*.o")), "-o", "sketch.elf")
    run("avr-objcopy", "-O", "binary", "-R", ".eeprom", "sketch.elf", "sketch.bin")
    symbols = [line.split() for line in run("avr-nm", "sketch.elf").splitlines()]
    source = Path(__file__).with_suffix(".c")
    run(cc, "-O2", "-shared", "-fPIC", f"-I{SIMAVR}", source, "-lsimavr", "-o", "chip.so")
    # PyDLL keeps the interpreter's lock, so the chip does not queue for it at every step.
    simulator = ctypes.PyDLL(str(folder / "chip.so"))
    simulator.chip_new.restype, simulator.chip_run_to.restype = ctypes.c_void_p, ctypes.c_uint64
    addresses = {words[2]: int(words[0], 16) & 0xFFFF for words in symbols if len(words) == 3}
    return Built((folder / "sketch.bin").read_bytes(), addresses, simulator)


class Chip:
    """Its time passes only in `run`, so nothing here depends on how busy the machine is."""

    def __init__(self, built):
        self.now_s, self.sent, self.incoming = 0.0, bytearray(), deque()
        self.edges_s = {VALVE: [], TONE: []}
        """When each pin rose and fell, in turn."""
        self._built, self._simulator, self._steps = built, built.simulator, 0
        self._callbacks = _SENT(self.sent.append), _SWITCHED(self._switched)
        made = self._simulator.chip_new(built.flash, len(built.flash), *self._callbacks)
        self._chip = ctypes.c_void_p(made)

    def _switched(self, cycle, pins):
        for pin, edges_s in self.edges_s.items():
            if pins >> pin & 1 != len(edges_s) % 2:
                edges_s.append(cycle / CYCLES_PER_S)

    def run(self, seconds):
        for _ in range(round(seconds / _STEP_S)):
            for _ in range(min(_LETTERS_PER_STEP, len(self.incoming))):
                self._simulator.chip_receive(self._chip, self.incoming.popleft())
            self._steps += 1
            self.now_s = self._steps * _STEP_S
            cycle = ctypes.c_uint64(round(self.now_s * CYCLES_PER_S))
            assert self._simulator.chip_run_to(self._chip, cycle), "The sketch crashed."

    def tell(self, command):
        self.incoming.extend(framed(command))

    def run_with_agent(self, seconds):
        for _ in range(round(seconds / 0.05)):
            self.tell("here")
            self.run(0.05)

    def set_input(self, number, volts):
        self._simulator.chip_set_input(self._chip, number, round(1000 * volts))

    def set_variable(self, name, value, size):
        address, content = self._built.addresses[name], value.to_bytes(size, "little")
        self._simulator.chip_write(self._chip, address, content, size)

    def reset(self):
        self._simulator.chip_reset(self._chip)

    def hang(self, with_interrupts):
        self._simulator.chip_hang(self._chip, with_interrupts)

    def is_high(self, pin):
        return len(self.edges_s[pin]) % 2 == 1

    @property
    def puffs(self):
        """When the valve opened and shut."""
        edges_s = self.edges_s[VALVE]
        return list(zip(edges_s[::2], [*edges_s[1::2], self.now_s], strict=False))

    @property
    def tones(self):
        """The first and last edge of each stretch of sound."""
        spans = []
        for edge_s in list(self.edges_s[TONE]):
            if spans and edge_s - spans[-1][1] < 0.005:
                spans[-1][1] = edge_s
            else:
                spans.append([edge_s, edge_s])
        return spans

    @property
    def lines(self):
        return self.sent.decode("latin-1").split("\n")[:-1]

    @property
    def samples(self):
        return [list(map(int, line.split(","))) for line in self.lines if line[0] != "#"]

    @property
    def status(self):
        return next(filter(None, map(status_in, reversed(self.lines))))
