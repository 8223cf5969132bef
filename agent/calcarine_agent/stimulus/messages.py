"""What the two pages send to the agent."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Command = Literal["toggle", "stop", "confirm", "next", "repeat", "finish", "done"]
"""`done` is the screen's own: it has shown all of a run."""
_Pixels = Annotated[int, Field(ge=2, le=40_000)]


class _Message(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Display(_Message):
    """In the screen's own pixels, whatever the browser's zoom."""

    screen_px: _Pixels
    """Across the whole screen."""
    width_px: _Pixels
    height_px: _Pixels
    """These two are of the page."""
    refresh_hz: float = Field(gt=0, le=2000)
    is_zoomed: bool = False
    """Outside full screen. Some browsers then give a false width for the screen."""

    @property
    def sizes_px(self) -> tuple[int, int, int]:
        return self.screen_px, self.width_px, self.height_px


class Shown(_Message):
    """One stimulus, by the page's clock."""

    run: int = Field(ge=0)
    at_ms: float
    length_ms: float = Field(0, ge=0)


class _FromPage(_Message):
    visit: str | None = Field(None, max_length=64)
    """As the agent last told it. A page that was left open may still hold the last patient's."""


class FromScreen(_FromPage):
    page: str = Field(max_length=64)
    """A name that each loading of the page gives itself."""
    now_ms: float
    is_hidden: bool = False
    display: Display | None = None
    shown: list[Shown] = []
    frames: int = Field(0, ge=0)
    dropped: int = Field(0, ge=0)
    """These two count from the page's loading, and only while it shows stimuli."""
    commands: list[Command] = []
    stopped: tuple[int, Annotated[str, Field(max_length=200)]] | None = None
    """The number of the start that the page has ended by itself, and why."""


class FromTechnician(_FromPage):
    command: Command
