"""A details file to fill in, fitted to one recording."""

import json
from collections import Counter

from calcarine.recording import Kind, Recording

_FIELDS = """\
# Study details. Every field is optional: fill in what you know and leave the rest empty.
patient:
  id:
  name:
  birth_date:        # 1984-03-09
  sex:               # F or M
accession_number:
referrer:
indication:
medication:
rig:
technician:
eyes:                # open or closed, where no annotation says
room_lux:
glasses:
  prescribed:        # yes or no
  worn:
  current:
  tint_percent:
  right: {sphere_d: , cylinder_d: }
  left: {sphere_d: , cylinder_d: }
acuity: {right: , left: }      # 6/6 or 20/20
pupil_mm: {right: , left: }
fixation:            # good, fair or poor
impedance_kohm:      # 3.5, <5 or {Oz: 3.1, Fz: 2.4}
stimulus:
  kind:              # pattern_reversal, pattern_onset, flash, photic, colour, air_puff, ...
  delay_ms:          # from marker to light, as measured on this rig
  luminance_cd_m2:
  contrast_percent:
  display:           # lcd or crt
  field_deg:         # 15, or 15 x 12
  distance_cm:       # from the eye to the screen
"""


def details_template(recording: Recording, rate_known: bool) -> str:
    lines = [] if rate_known else ["sampling_rate_hz:    # needed: the file does not say"]
    if recording.unit_doubt or not any(channel.unit for channel in recording.channels):
        lines.append("unit:                # uV, mV or V")
    unclear = [c for c in recording.channels if c.kind in (Kind.EEG, Kind.OTHER) and not c.site]
    if unclear:
        lines.append(
            "channels:            # an electrode, or EOG EMG ECG IR TRIGGER PHOTODIODE OTHER"
        )
        lines += [
            f"  {_quoted(label)}:" for label in dict.fromkeys(c.label for c in unclear) if label
        ]
    if recording.averaged_from_ms is not None:
        lines.append("negative_up:         # yes, if the P100 is a negative number in the table")
        lines.append("# conditions:        # remove each #, and list a condition's runs together")
        titles = (_quoted(channel.label) for channel in recording.channels)
        lines += [f"#  - {{traces: [{title}], eye: , check_arcmin: }}" for title in titles]
    counts = Counter(event.text for event in recording.events)
    if repeated := [text for text, count in counts.most_common(16) if count >= 10]:
        lines.append("# conditions:        # remove the # from this line and from each stimulus")
        lines += [f"#  - {{marker: {_quoted(text)}, eye: , check_arcmin: }}" for text in repeated]
    return _FIELDS + "".join(f"{line}\n" for line in lines)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
