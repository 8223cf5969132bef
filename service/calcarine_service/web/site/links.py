"""Making each time in a finding a link to the EEG."""

import re

from calcarine.results.document import Finding, Moment


def pieces_of(finding: Finding) -> list[tuple[str, Moment | None]]:
    """The message in pieces, each with the moment that it names, if it names one."""
    pieces: list[tuple[str, Moment | None]] = []
    rest = finding.message
    for moment in finding.moments:
        # What stands between quotes is a technician's note, whatever it looks like.
        pattern = rf"“.*?” at |(?<![\d:])({re.escape(moment.text)})(?![\d]|:\d)"
        if found := next((match for match in re.finditer(pattern, rest) if match[1]), None):
            pieces += [(rest[: found.start()], None), (moment.text, moment)]
            rest = rest[found.end() :]
    return [*pieces, (rest, None)]
