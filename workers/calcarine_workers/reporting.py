"""The report job: the same library calls as `calcarine report`."""

import logging

from sqlalchemy.exc import DBAPIError

from calcarine import InputError, analyse, render_pdf
from calcarine.pipeline import is_slow
from calcarine_service.identity.analysed import found_in
from calcarine_service.identity.checking import checked
from calcarine_service.jobs import archived, outcomes, states
from calcarine_service.jobs.carrying import carried
from calcarine_service.store import Store, atlases
from calcarine_service.store.archives import ArchiveAway
from calcarine_service.store.opening import Originals
from calcarine_service.store.tables import Job, Lane
from calcarine_workers.guards import renewing, within_memory

log = logging.getLogger(__name__)


class _BelongsInSlowLane(Exception):
    pass


def run_job(store: Store, lane: Lane, holder: str) -> None:
    """Take the next job, if another worker has not been quicker.

    It is all done in this process, so that the limits on time and memory hold for the whole.
    """
    with store.writing() as session:
        job = states.claim(session, lane, holder, store.settings.lease_s)
    if job is None:
        return
    try:
        with renewing(store, job), within_memory(store, job), archived.blamed(store, job):
            _report(store, job)
    except _BelongsInSlowLane:
        outcomes.move_to_slow_lane(store, job)
    except ArchiveAway as error:
        archived.put_off(store, job, error)
    except InputError as error:
        outcomes.fail(store, job, str(error))
    except (OSError, DBAPIError, MemoryError) as error:
        log.exception("Study %s: the machine could not do its part", job.study_id)
        reason = getattr(error, "strerror", None) or type(error).__name__
        outcomes.retry_or_fail(store, job, f"the disk, database or memory failed ({reason})")
    except Exception as error:
        # The same input gives the same fault, so trying again would not help.
        log.exception("Study %s: a fault in the analysis", job.study_id)
        message = f"A fault in Calcarine stopped the analysis ({error!r}). Please report it."
        outcomes.fail(store, job, message)


def _report(store: Store, job: Job) -> None:
    originals, settings = Originals(store, job.arrival), store.settings.lab
    if job.version > 1:  # The first follows their hashing at once; a later one may come years on.
        originals.check()
    study = originals.study()
    if job.lane != Lane.SLOW and is_slow(study):
        raise _BelongsInSlowLane
    study, ordered = checked(store, job, study)
    with store.reading() as session:
        atlas = atlases.in_force(session, study.details.rig, study.simulated)
    in_force, atlas_id = atlases.opened(atlas), atlas.id if atlas else None
    with originals.by_their_names():
        results = analyse(study, settings, in_force)
    if work := carried(store, job, results, in_force):
        results = work.without_draft
    found = found_in(study, ordered, store.settings)
    outcomes.succeed(store, job, results, render_pdf(results, settings), atlas_id, found, work)
