"""The demo: the real service, fed simulated studies through its inbox."""

import logging
import shlex
import sys
from pathlib import Path

from calcarine.simulation.controls import simulated_atlas
from calcarine.simulation.samples import SAMPLES, write_sample
from calcarine_service.delivery import outbox
from calcarine_service.errors import ServiceError
from calcarine_service.intake import late_details
from calcarine_service.intake.submission import Origin
from calcarine_service.logs import log_to_stderr
from calcarine_service.runtime.service import RunningService, running
from calcarine_service.runtime.signals import StopRequest
from calcarine_service.settings import ServiceSettings
from calcarine_service.store import Store, atlases, jobs, reports
from calcarine_service.store.tables import Job, JobState, Study

_HELD = (
    "Held until someone decides whose it is. Find the conflict at the top of the site's worklist,\n"
    '  and press "Keep this patient" or "Report it for this patient".'
)


def run_demo(data: Path) -> None:
    log_to_stderr(logging.WARNING)
    # Without the environment, so that a lab's variables cannot lead it to a real database or PACS.
    settings = ServiceSettings.model_construct(data=data, port=0)
    print(f"Starting the service in {data}", flush=True)
    with StopRequest() as stop, running(settings) as service:
        with service.store.writing() as session:
            atlases.activate(session, atlases.keep(session, simulated_atlas()), "demo")
        print(f"Dropping {len(SAMPLES)} simulated studies in its inbox", flush=True)
        dropped = {name: _drop(service.store, name) for name in SAMPLES}
        ended = _follow(service, dropped, stop)
        outcomes = {name: _outcome_of(service.store, name, job) for name, job in ended.items()}
    print("\nThe service has stopped. Open the reports:")
    for name in SAMPLES:
        print(f"\n  {SAMPLES[name].description}\n  {outcomes[name]}")
    print("\nTo see them in the site, run this and open the link that it prints:")
    print(f"\n  {shlex.join([sys.argv[0], 'serve', '--data', str(data)])}")


def _drop(store: Store, name: str) -> list[Path]:
    with store.folders.workspace() as workspace:
        written = write_sample(name, workspace)
        # Details last: alone in the inbox, they would go to an earlier run's recording.
        written.sort(key=lambda path: ".study." in path.name)
        return [path.replace(store.folders.inbox / path.name) for path in written]


def _follow(
    service: RunningService, dropped: dict[str, list[Path]], stop: StopRequest
) -> dict[str, Job]:
    """Print each study's changes of state until all have ended."""
    shown: dict[str, JobState] = {}
    ended: dict[str, Job] = {}
    width = max(map(len, dropped))
    while len(ended) < len(dropped):
        if stop.wait():
            raise ServiceError("The demo was stopped before its reports were done.")
        service.check()
        for name, paths in dropped.items():
            job = None if any(map(Path.exists, paths)) else _job_of(service.store, name)
            if job is None or shown.get(name) == job.state:
                continue
            shown[name] = job.state
            if job.state in (JobState.DONE, JobState.FAILED):
                ended[name] = job
            print(f"  [{len(ended)}/{len(dropped)}] {name:{width}}  {job.state}", flush=True)
    return ended


def _job_of(store: Store, name: str) -> Job | None:
    with store.reading() as session:
        arrival = late_details.with_stem(session, Origin(folder="."), name)
        return jobs.latest(session, arrival.study_id) if arrival else None


def _outcome_of(store: Store, name: str, job: Job) -> str:
    """Where its PDF is, or why there is none."""
    if job.state == JobState.FAILED:
        raise ServiceError(f"The simulated study {name} failed. {job.error}")
    with store.reading() as session:
        study, report = session.get_one(Study, job.study_id), reports.newest(session, job.study_id)
    if study.held:
        return _HELD
    pdf = outbox.path_of(store.folders, study, "pdf")
    if report and not pdf.exists():  # made by an earlier run, and removed since
        outbox.deliver(store.folders, study, report)
    return str(pdf)
