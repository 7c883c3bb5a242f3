"""The UETS observation: the survey of the public state, and what the draft changes in it."""

import numpy as np

from setupgym.envs.core import Record, Records
from setupgym.envs.features import BOUND, Sheet, capped, clear, clipped, least, logged
from setupgym.envs.lanes import lanes, load, store
from setupgym.envs.uets.actions import Draft, write_mask
from setupgym.envs.uets.columns import JOB_ROW, MACHINE_ROW, SUMMARY
from setupgym.envs.uets.notes import Notes
from setupgym.envs.uets.state import Public
from setupgym.envs.uets.survey import survey
from setupgym.hints import few, prefetch_next
from setupgym.jit import inline

_ZERO, _ONE = np.float32(0), np.float32(1)


@inline
def _share_out(tally: Record) -> None:
    """A library's columns, from the number of waiting jobs that need it."""
    share = 1 / max(tally.alike_waiting, 1)
    tally.setup_extra = tally.cost * tally.lacking
    tally.setup_share, tally.extra_share = tally.cost * share, tally.setup_extra * share
    tally.alike_work = tally.alike_fill = tally.alike_waiting


@inline
def _note_drafted(public: Public, notes: Notes, j: int) -> bool:
    """Says whether the job brings a new library."""
    head, note, brought = notes.head[0], notes.jobs[j], 0
    note.waiting, note.drafted = 0, 1
    for need in few(note.first_need, note.end_need):
        tally = notes.libraries[public.needs[need]]
        brought += tally.lacking
        tally.lacking = 0
        tally.alike_waiting -= _ONE
        _share_out(tally)
    kept = np.uint64(0)
    for place in few(0, head.waiting):
        other = notes.waiting[kept] = notes.waiting[place]
        kept += np.uint64(other != j)
    head.waiting = kept
    return brought > 0


@inline
def _count_unlocks(public: Public, notes: Notes) -> None:
    libraries = public.world[0].libraries
    for library in few(0, libraries):
        notes.libraries[library].unlocks = 0
    for place in few(0, notes.head[0].waiting if libraries else 0):
        j = notes.waiting[place]
        missing = last_missing = np.uint32(0)
        for need in few(notes.jobs[j].first_need, notes.jobs[j].end_need):
            library = public.needs[need]
            lacking = notes.libraries[library].lacking
            missing = np.uint32(missing + lacking)
            last_missing = max(last_missing, np.uint32(library * lacking))
        notes.libraries[last_missing].unlocks += np.float32(missing == 1)


@inline
def _update_notes(public: Public, draft: Draft) -> None:
    world, notes = public.world[0], draft.notes
    head = notes.head[0]
    moment = world.commands + world.waits + draft.head[0].serial
    libraries_changed = moment != head.moment
    if libraries_changed:
        head.moment = moment
        survey(public, notes)
        for library in few(0, world.libraries):
            _share_out(notes.libraries[library])
    for place in few(head.drafted, draft.head[0].size):
        libraries_changed |= _note_drafted(public, notes, draft.order[place])
    head.drafted = draft.head[0].size
    if libraries_changed:
        _count_unlocks(public, notes)
    if world.priced_outside:
        for j in range(world.jobs):
            notes.jobs[j].extra = max(draft.jobs[j].extra * head.scale, 0.0)


@inline
def _copy_jobs(notes: Notes, jobs: Records, count: int) -> tuple[np.float32, np.float32]:
    """Write each job's row as if it were not waiting. Returns the waiting and the drafted work."""
    work = lanes((_ZERO, 0, 0, 0, 0, 0, 0, 0))
    for j in range(count):
        prefetch_next(notes.jobs, j)
        prefetch_next(jobs, j)
        note, row = notes.jobs[j], jobs[j, 0]
        columns = load(note, "waiting")
        store(row, "evidence", 0)
        store(row, "waiting", columns)
        work = work + columns * note.time_expected
    return work[0], work[1]


@inline
def _write_waiting_jobs(
    public: Public, notes: Notes, jobs: Records, per_horizon: float
) -> tuple[np.float32, np.float32]:
    """Returns the number and the work of those that add nothing to the draft's setup."""
    fair = np.float32(public.world[0].machines / max(public.world[0].waiting, 1))
    costless = costless_work = _ZERO
    for place in few(0, notes.head[0].waiting):
        j = notes.waiting[place]
        note, row = notes.jobs[j], jobs[j, 0]
        each, time = note.each, note.alike_time
        # The lanes are the last eight columns, from `evidence` to `alike_fill`.
        total = lanes((note.evidence, note.extra, 0, 0, 0, 0, 0, 0))
        for need in few(note.first_need, note.end_need):
            total = total + load(notes.libraries[public.needs[need]], "evidence")
        total = (
            total
            * lanes((_ONE, 1, 1, 1, 1, each, time, time))
            * lanes((_ONE, 1, 1, 1, fair, fair, each, each))
        )
        store(row, "evidence", least(total, BOUND))
        row.alike_fill = capped(total[7] * per_horizon)
        free_ride = np.float32(total[1] == 0)
        costless, costless_work = costless + free_ride, costless_work + free_ride * note.time_expected
    return costless, costless_work


@inline
def _horizon(machines: Records, count: int, unassigned: float) -> float:
    """Machines that are busy beyond the mean load take no more than that."""
    total = level = unassigned
    for index in few(0, count):
        total += machines[index].fill
    for index in few(0, count):
        level += min(machines[index].fill, total / count)
    return max(level / count, 1e-3)


@inline
def observe(public: Public, draft: Draft, sheet: Sheet) -> None:
    world, head, notes = public.world[0], draft.head[0], draft.notes
    _update_notes(public, draft)
    write_mask(public, draft, sheet.mask)
    clear(sheet.jobs, world.jobs)
    jobs, machines = sheet.jobs.view(JOB_ROW), sheet.machines.view(MACHINE_ROW)
    waiting_work, draft_work = _copy_jobs(notes, jobs, world.jobs)
    needed = 0.0
    for library in few(0, world.libraries):
        prefetch_next(notes.libraries, library)
        needed += notes.libraries[library].cost * (notes.libraries[library].alike_waiting > 0)
    draft_setup = max(head.cost, 0.0) * notes.head[0].scale
    unassigned = waiting_work + needed + draft_work + draft_setup * head.team
    horizon = _horizon(notes.machines, world.machines, unassigned)
    per_horizon, longest = 1 / horizon, 0.0
    costless, costless_work = _write_waiting_jobs(public, notes, jobs, per_horizon)
    for index in few(0, len(notes.machines)):
        note = machines[index, 0] = notes.machines[index]
        row = machines[index, 0]
        prefetch_next(notes.machines, index)
        longest = max(longest, note.fill)
        row.overrun = clipped(note.fill - horizon) * (note.present - note.free)
        row.fill = capped(note.fill * per_horizon)

    summaries, each = sheet.summary.view(SUMMARY), 1 / world.machines
    summaries[0] = notes.head[0].summary
    summary = summaries[0]
    summary.waiting_jobs = logged((world.waiting - head.size) * each)
    summary.waiting_work, summary.waiting_setup = logged(waiting_work * each), logged(needed * each)
    summary.costless_jobs = logged(np.float64(costless))
    summary.horizon, summary.longest_overrun = logged(horizon), clipped(longest - horizon)
    summary.draft_open, summary.draft_jobs = head.size > 0, logged(head.size / head.team)
    summary.draft_share = capped(head.size / head.team * world.machines / max(world.waiting, 1))
    summary.draft_setup, summary.draft_team = logged(draft_setup), head.team * each
    length = draft_setup + draft_work / head.team
    summary.draft_fill, summary.draft_room = capped(length * per_horizon), clipped(horizon - length)
    summary.costless_fill = capped(costless_work / head.team * per_horizon)
