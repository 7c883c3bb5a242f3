"""Whole steps of the metric problem in one compiled call, for one environment or many."""

import numpy as np
from numpy.typing import NDArray

from setupgym.envs.draws import next_seed
from setupgym.envs.features import Sheet
from setupgym.envs.metric.actions import (
    HOME,
    MOVE,
    SERVE,
    STOP,
    Draft,
    choose,
    clear_draft,
    end_turn,
    has_choice,
)
from setupgym.envs.metric.generators import generate
from setupgym.envs.metric.kernel import advance, move, preempt, serve
from setupgym.envs.metric.notes import Notes, forget
from setupgym.envs.metric.observation import observe
from setupgym.envs.metric.state import Hidden, Public, State
from setupgym.envs.outputs import ACT, GENERATE, ILLEGAL, SKIP, Outputs, charge, sheet_at, status
from setupgym.hints import few, prefetch_next
from setupgym.jit import inline, kernel
from setupgym.model.checks import Ints


@inline
def reward(public: Public, draft: Draft, waste: bool) -> float:
    world = public.world[0]
    return charge(draft.head[0], world.waste / world.machines if waste else world.accrued)


@inline
def _act(state: State, draft: Draft, action: int) -> int:
    kind, machine, job, legal = choose(state.public, draft, action)
    if kind == SERVE:
        serve(state, machine, job)
    elif kind in (MOVE, HOME):
        move(state, machine, state.public.jobs[job].source if kind == MOVE else 0j)
    elif kind == STOP:
        preempt(state, machine)
    end_turn(state.public, draft, kind)
    while not has_choice(state.public, draft) and status(state.public.world[0]) == 0:
        advance(state, np.inf)
    return status(state.public.world[0]) | (0 if legal else ILLEGAL)


@kernel
def step(state: State, draft: Draft, action: int, waste: bool, *sheet: np.ndarray) -> tuple[float, int]:
    flags = _act(state, draft, action)
    observe(state.public, draft, Sheet(*sheet))
    return reward(state.public, draft, waste), flags


@inline
def _row(states: State, drafts: Draft, i: int, scratch: int) -> tuple[State, Draft]:
    """The rows that one thread steps all use the scratch space of one row, which then stays in the cache."""
    (public, hidden), notes = states, drafts.notes
    # Environments on one instance share its table, which may be large.
    table = public.table[min(i, len(public.table) - 1)]
    return State(
        Public(public.world[i], public.jobs[i], public.machines[i], table, public.completions[i]),
        Hidden(hidden.clock[i], hidden.truth[i], hidden.agenda[i], hidden.log[i]),
    ), Draft(
        drafts.head[i],
        drafts.parked[i],
        Notes(
            notes.head[i],
            notes.blocks[i],
            notes.machines[i],
            notes.measures[scratch],
            notes.offers[scratch],
            notes.zones[scratch],
        ),
    )


@inline
def _prefetch(states: State, state: State, i: int, action: int) -> None:
    """The jobs that the next episode's step is likely to read."""
    prefetch_next(state.public.jobs, action)
    prefetch_next(state.hidden.truth, action)
    for index in few(0, len(state.public.machines)):
        prefetch_next(state.public.jobs, states.public.machines[i, index].job)
        prefetch_next(state.hidden.truth, states.public.machines[i, index].job)


@kernel
def step_rows(
    states: State,
    drafts: Draft,
    tasks: NDArray[np.int8],
    actions: Ints,
    seeds: NDArray[np.uint64],
    recipe: tuple[int, int],
    waste: bool,
    out: Outputs,
    rows: tuple[int, int],
) -> None:
    for i in range(rows[0], rows[1]):
        if tasks[i] == SKIP:
            continue
        state, draft = _row(states, drafts, i, rows[0])
        if tasks[i] == GENERATE:
            generate(state, recipe[0], seeds[i], recipe[1])
            seeds[i] = next_seed(seeds[i])
            clear_draft(draft)
            forget(draft.notes)
            draft.head[0].paid = 0.0
        has_choice(state.public, draft)
        out.flags[i] = _act(state, draft, actions[i]) if tasks[i] == ACT else status(state.public.world[0])
        following = min(i + 1, len(actions) - 1)
        _prefetch(states, state, following, actions[following])
        observe(state.public, draft, sheet_at(out.sheets, i))
        out.rewards[i] = reward(state.public, draft, waste)
