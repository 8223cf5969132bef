"""What the lines above the columns say."""

import re

_NUMBER = r"\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
# "Samples: 4000", "Sample: 12" and "SamplingInterval=4000" give no rate.
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|\bsampling|samples per second|\bfs|\bsrate)"
    r"[ _(\[]*(?P<before>k?hz)?[)\]\"]* *[=:\t,; ][ \t\"]*(?:eeg_)?"
    rf"(?P<rate>[1-9]\d?[, ']000(?![\d.,]| ?khz)|{_NUMBER}) ?(?P<after>k?hz|[mµu]?s\b|bits?\b)?",
    re.I,
)
_STEP = re.compile(
    r"^Delta_X[\t,;]+(\d+(?:[.,](\d+))?(?:e([-+]?\d+))?)",
    re.I | re.M,
)


def stated_rate_hz(preamble: str) -> float | None:
    for match in _RATE.finditer(preamble):
        unit = (match["after"] or match["before"] or "hz").lower()
        if unit.endswith("hz"):
            digits = re.sub(r"^(\d\d?)[, ']000$", r"\g<1>000", match["rate"])
            digits = match["rate"] if unit == "khz" else digits
            return float(digits.replace(",", ".")) * (1000 if unit == "khz" else 1)
    openvibe = re.search(r"^Time:(\d+)Hz\b", preamble, re.M)
    return float(openvibe[1]) if openvibe else _labview_rate_hz(preamble)


def _labview_rate_hz(preamble: str) -> float | None:
    step = _STEP.search(preamble)
    step_s = float(step[1].replace(",", ".")) if step else 0.0
    # LabVIEW writes a step of 1 for data that has no time base.
    if not step or not 1e-9 < step_s < 1:
        return None
    # The step is rounded: 0.003906 is 256 Hz, and 0.000977 is 1024 Hz.
    rounding_s = 0.5001 * 10 ** (int(step[3] or 0) - len(step[2] or ""))
    for multiple in (50, 32, 1):
        rate_hz = multiple * round(1 / step_s / multiple)
        if rate_hz and abs(1 / rate_hz - step_s) <= min(rounding_s, step_s / 400):
            return float(rate_hz)
    return 1 / step_s


def listed_titles(preamble: str) -> list[str]:
    """Emotiv's TestBench names the columns in one field of its first line."""
    match = re.search(r"\blabels:([^,\n]+)", preamble)
    return match[1].split() if match else []


def listed_units(preamble: str, delimiter: str | None) -> list[str]:
    """LabVIEW's units, each in its column's place."""
    match = re.search(r"^Y_Unit_Label.*", preamble, re.M)
    return ["", *map(str.strip, match[0].split(delimiter)[1:])] if match else []
