"""In words: whose new reports an atlas judges, and what it would change to start or stop that.

Each sentence comes from `atlases.chosen`, by which a worker also picks its atlas.
"""

from collections.abc import Iterator

from calcarine.fileio.text import listed
from calcarine_service.store import atlases
from calcarine_service.store.tables import StoredAtlas


def with_activated(active: list[StoredAtlas], row: StoredAtlas) -> list[StoredAtlas]:
    """The atlases that would be in force."""
    place = row.rig_key, row.simulated
    return [row, *(other for other in active if (other.rig_key, other.simulated) != place)]


def reach(active: list[StoredAtlas], row: StoredAtlas) -> str:
    """What it judges while it is in force. These words can follow "It judges"."""
    after = with_activated(active, row)
    judge = atlases.chosen(after, row.rig, row.simulated)
    if judge and judge is not row:
        return f"nothing, because the real atlas {_named(judge)} comes first"
    reports = "new reports"
    if row.simulated:
        reports += " of simulated studies"
    if row.rig:
        return f"{reports} from the rig {row.rig}"
    rigs = {other.rig_key: other.rig for other in after if other.rig}
    apart = [rig for rig in rigs.values() if atlases.chosen(after, rig, row.simulated) is not row]
    if apart:
        return f"{reports} from every rig except {listed(sorted(apart), len(apart))}"
    return f"{reports} from every rig"


def of_activating(active: list[StoredAtlas], row: StoredAtlas) -> Iterator[str]:
    """What would change for new reports. `active` are the atlases now in force."""
    yield f"It will judge {reach(active, row)}."
    after = with_activated(active, row)
    for other in active:
        if other not in after:
            yield f"It takes the place of {_named(other)}, which goes out of force."
    before = atlases.chosen(active, row.rig, row.simulated)
    if before is None or atlases.chosen(after, row.rig, row.simulated) is not row:
        return
    if before in after:
        yield f"So far {_named(before)} judges these. That atlas stays in force for the rest."
    own = atlases.content_of(row)
    lost = [
        norms.name
        for norms in atlases.content_of(before).stimuli
        if own.norms_for(norms.kind, norms.check_arcmin, norms.binocular) is None
    ]
    if lost:
        yield f"It has no limits for {'; '.join(lost)}. Such responses will no longer be compared."


def of_retiring(active: list[StoredAtlas], row: StoredAtlas) -> str:
    """What would judge its reports in its place."""
    others = [other for other in active if other is not row]
    if heir := atlases.chosen(others, row.rig, row.simulated):
        return f"New reports that it would have judged will be judged by {_named(heir)}."
    return "New reports that it would have judged will be compared with no normal limits."


def _named(row: StoredAtlas) -> str:
    return f"“{row.name}” (version {row.sha256[:12]})"
