"""The metric observation, computed from the public state, for the machine whose turn it is."""

import math

from setupgym.envs.core import Record, Records
from setupgym.envs.features import Sheet, capped, clear, clipped, logged, per_unit
from setupgym.envs.metric.actions import Draft, write_mask
from setupgym.envs.metric.columns import JOB_ROW, MACHINE_ROW, SUMMARY
from setupgym.envs.metric.job_rows import list_offers, write_jobs
from setupgym.envs.metric.kernel import locate, space_of
from setupgym.envs.metric.notes import Notes, update
from setupgym.envs.metric.state import IDLE, MOVING, WORKING, Public
from setupgym.envs.metric.zones import coordinates
from setupgym.hints import few
from setupgym.jit import inline
from setupgym.model.geometry import CHANGEOVER, distance


@inline
def _write_machine(
    public: Public,
    notes: Notes,
    index: int,
    row: Record,
    jobs: Records,
    here: complex,
    scales: tuple[float, float],
) -> None:
    """Also adds the present run to the time of its job, if that is hidden."""
    space, machine, now = space_of(public), public.machines[index], public.world[0].now
    scale, mean = scales
    row.present, row.turn, row.serving = 1, 0, (machine.status == MOVING) & (machine.job >= 0)
    row.idle, row.moving = machine.status == IDLE, machine.status == MOVING
    row.working = machine.status == WORKING
    place = coordinates(space, machine.target)
    row.x, row.y = clipped(place.real * scale), clipped(place.imag * scale)
    row.to_origin = capped(distance(space, machine.target, 0j) * scale)
    row.distance = capped(distance(space, here, machine.target) * scale)
    row.zone_work = capped(0.25 * notes.zones[notes.machines[index].zone].work)
    elapsed = (now - machine.since) * scale
    busy_for = (machine.arrives_at - now) * scale if machine.status == MOVING else 0.0
    if machine.job >= 0:
        job = public.jobs[machine.job]
        hidden = math.isnan(job.time)
        left = mean if hidden else (job.time - job.work) * scale
        if machine.status == WORKING:
            left = max(left - elapsed, 0.5 * left if hidden else 0.0)
            if hidden:
                jobs[machine.job, 0].time = capped((job.work + (now - machine.since)) * scale)
        busy_for += left
    row.busy_for, row.elapsed = capped(busy_for), capped(elapsed)


@inline
def observe(public: Public, draft: Draft, sheet: Sheet) -> None:
    world, head, space, notes = public.world[0], draft.head[0], space_of(public), draft.notes
    update(public, notes)
    released = notes.head[0]
    available, known_work = list_offers(public, notes)
    offers = notes.offers[:available]
    write_mask(public, draft, offers, sheet.mask)
    mean = known_work / max(released.known, 1)
    scale = per_unit(released.reach / max(world.jobs, 1) + mean, world.now)
    mean *= scale

    clear(sheet.jobs, world.jobs)
    clear(sheet.machines, world.machines)
    jobs, machines = sheet.jobs.view(JOB_ROW), sheet.machines.view(MACHINE_ROW)
    turn = head.turn if head.turn < world.machines else 0
    here = locate(public, turn)
    waiting_work, nearest = write_jobs(public, notes, jobs, offers, turn, here, (scale, mean))
    for index in few(0, world.machines):
        _write_machine(public, notes, index, machines[index, 0], jobs, here, (scale, mean))
    machines[turn, 0].turn = 1

    summary, each = sheet.summary.view(SUMMARY)[0], 1 / world.machines
    summary.closed = world.closed and space.kind != CHANGEOVER
    summary.total_completion, summary.resume, summary.visiting = (
        world.total_completion,
        world.resume,
        head.visiting,
    )
    summary.machines, summary.now = logged(world.machines), logged(world.now * scale)
    summary.done_share, summary.mean_time = world.done / max(world.jobs, 1), capped(mean)
    summary.waiting_jobs, summary.waiting_work = logged(available * each), logged(waiting_work * each)
    summary.idle_share, summary.late_share = world.idle * each, released.late / max(world.jobs, 1)
    summary.since_release = logged((world.now - released.last_release) * scale)
    summary.release_gap = logged(released.last_release / max(released.late, 1) * world.machines * scale)
    summary.nearest = nearest
    place = coordinates(space, here)
    summary.x, summary.y = clipped(place.real * scale), clipped(place.imag * scale)
    summary.to_origin = capped(distance(space, here, 0j) * scale)
    summary.moving, summary.working = machines[turn, 0].moving, machines[turn, 0].working
