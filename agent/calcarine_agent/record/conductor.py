"""What leads a recording: a person who types markers, a screen, or a schedule of trials."""

from collections.abc import Iterator
from contextlib import contextmanager

from calcarine_agent.live.watch import BlinkWatch
from calcarine_agent.record.markers import typed_markers
from calcarine_agent.record.recorder import Recorder
from calcarine_agent.record.rig import Rig
from calcarine_agent.record.visit import Details


class Conductor:
    """This one begins at once, marks each line of standard input, and never ends by itself."""

    hint = "A typed line is a marker. Ctrl-C stops."
    needs_answers = True
    """Whether the patient, the glasses and the light must be given where there is no terminal."""
    is_needed_whole = False
    """Whether the recording ends when any device fails, and not only the first."""

    def meet(self, details: Details) -> None:
        """Called first, with the details as they were given."""

    @contextmanager
    def conducting(self, rig: Rig, watch: BlinkWatch | None) -> Iterator[None]:
        """Entered once the devices are sending, and left before they are closed."""
        self._typed = typed_markers()
        yield

    def may_begin(self) -> bool:
        """Asked after each reading of the devices, until it is true. Nothing is saved before."""
        return True

    def step(self, recorder: Recorder) -> None:
        """Called after each reading of the devices while they are recorded."""
        for _ in range(self._typed.qsize()):
            recorder.mark(*self._typed.get())

    def stopping(self) -> None:
        """Called once the recording is asked to end, which it does within a second."""

    @property
    def is_done(self) -> bool:
        return False

    def completed(self, details: Details) -> Details:
        """The details, with what has been done so far."""
        return details

    def notes(self) -> list[str]:
        """What a reader of the report should know of it."""
        return []
