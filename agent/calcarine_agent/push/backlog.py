"""Where each study of a folder stands, by the ledger."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from calcarine_agent.push.folder import Folder
from calcarine_agent.push.grouping import Study
from calcarine_agent.push.ledger import FAILED, REFUSED, Identity, Ledger, Outcome

LOST = "the service lost it or its details in a restore; put it back in this folder"
_SAMPLES_BESIDE_A_HEADER = (".eeg", ".dat", ".fdt")


@dataclass(frozen=True)
class Standing:
    study: Study
    name: str
    outcome: Outcome | None
    """None while it waits."""

    @property
    def is_refused(self) -> bool:
        return self.outcome is not None and self.outcome.state in (REFUSED, FAILED)


def identify(study: Study, folder: Folder, ledger: Ledger) -> Identity | None:
    """None until the checksums of its files, as they now are, are known."""
    checksums = {path: ledger.known_checksum(path, folder.stamps[path]) for path in study.paths}
    if None in checksums.values():
        return None
    return Identity(
        folder.name_of(study.recordings[0]),
        _digest(*sorted(str(checksums[path]) for path in study.recorded)),
        str(checksums[study.details]) if study.details else "",
        _digest(
            *(
                f"{folder.name_of(p)} {folder.stamps[p].modified_ns} {s}"
                for p, s in checksums.items()
            )
        ),
        _is_empty(study, folder),
    )


def _is_empty(study: Study, folder: Folder) -> bool:
    """Whether the files that should hold its samples have no bytes."""
    samples = [path for path in study.companions if path.suffix.lower() in _SAMPLES_BESIDE_A_HEADER]
    return not any(folder.stamps[path].size for path in samples or study.recordings)


def goes_apart(study: Study, folder: Folder, ledger: Ledger) -> bool:
    """Whether a study goes without its files of annotations, which then fail aloud by themselves.

    It does if the service refused them together, or has the recording already: with one more
    file it would be a second study.
    """
    if not study.annotations:
        return False
    if together := _last_outcome(study, folder, ledger):
        return together.state == REFUSED
    alone = _last_outcome(study.apart()[0], folder, ledger)
    return alone is not None and alone.state != REFUSED


def _last_outcome(study: Study, folder: Folder, ledger: Ledger) -> Outcome | None:
    """Of its recordings and companions, whatever details they had."""
    if identity := identify(study, folder, ledger):
        return ledger.outcome_of(identity) or ledger.outcome_of(replace(identity, details=""))
    if study.details:
        return _last_outcome(replace(study, details=None), folder, ledger)
    return None


def _as_sent(folder: Folder, ledger: Ledger) -> Iterator[Study]:
    for study in folder.studies:
        if goes_apart(study, folder, ledger):
            yield from study.apart()
        else:
            yield study


def standings(folder: Folder, ledger: Ledger) -> list[Standing]:
    found = []
    for study in _as_sent(folder, ledger):
        identity = identify(study, folder, ledger)
        outcome = ledger.outcome_of(identity) if identity else None
        if outcome is None and (cause := folder.refusal_of(study)):
            outcome = Outcome(REFUSED, message=cause)
        found.append(Standing(study, folder.name_of(study.recordings[0]), outcome))
    return found


def lost_for_good(folder: Folder, ledger: Ledger) -> list[str]:
    """The names of the recordings that a restore has lost, and the folder no longer holds."""
    lost = ledger.lost()
    for study in _as_sent(folder, ledger) if lost else ():
        if identity := identify(study, folder, ledger):
            lost.pop(identity.content, None)
    return sorted(lost.values())


def status_lines(folder: Folder, ledger: Ledger) -> list[str]:
    every = standings(folder, ledger)
    waiting = [each for each in every if each.outcome is None]
    refused = [(each.name, each.outcome) for each in every if each.outcome and each.is_refused]
    sent = len(every) - len(waiting) - len(refused)
    running = ledger.is_being_sent()
    reason = ledger.trouble or ("it is in line, or still being written" if running else "")
    used = {path for study in folder.studies for path in study.paths}
    ignored = [
        folder.name_of(path) for path in sorted(folder.stamps.keys() - used - {*folder.strays})
    ]
    return [
        f"{sent} sent, {len(waiting)} waiting, {len(refused)} refused",
        f"Service: {ledger.server or 'none yet'}; push is {'' if running else 'not '}running",
        *([f"Last trouble: {ledger.trouble}"] if ledger.trouble and not waiting else []),
        *(f"Cannot read {error.filename}: {error.strerror}" for error in folder.unreadable),
        *(
            f"waiting  {each.name}: {_obstacle(each.study, folder) or reason or 'run push'}"
            for each in waiting
        ),
        *(f"lost     {name}: {LOST}" for name in lost_for_good(folder, ledger)),
        *(f"refused  {name}: {outcome.message}" for name, outcome in refused),
        *(
            f"alone    {folder.name_of(path)}: its recording has not arrived"
            for path in folder.strays
        ),
        *(f"ignored  {name}: not a recording" for name in ignored),
    ]


def _obstacle(study: Study, folder: Folder) -> str | None:
    try:
        for path in study.paths:
            path.open("rb").close()
        return folder.lack_of(study)
    except OSError as error:
        return unreadable(error)


def unreadable(error: OSError) -> str:
    return f"a file cannot be read ({error.strerror})"


def _digest(*parts: str) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()
