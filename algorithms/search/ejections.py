"""Annealing by ejection chains, for makespan on unlike machines without release dates.

It aims at a target below the best makespan. A job's *regret* on a machine is how much more its work costs there than
where it costs least, at the prices of the assignment LP. The search minimises the regrets, plus a penalty for each tick
of load over the target. A machine's penalty grows while it is overloaded and fades while it is not, which drives the
search along the edge of the feasible region.

Near that edge almost no single move or swap pays. So a job that overloads its new machine ejects another from it, and
so on. A chain has an *allowance*, drawn by Metropolis's rule, from which each link's cost is taken. It goes on only by
links that would leave some if the next machine had room, so each job need try only its first few machines.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from threefield.algorithms.compiled.jit import below, hot, kernel, tolerance
from threefield.algorithms.compiled.records import record, writable
from threefield.algorithms.incumbent import Best
from threefield.algorithms.schedule import Plan
from threefield.algorithms.search.annealing import Anneal, Search, SearchMethod, Walk
from threefield.algorithms.search.groups import Groups, grouped, move
from threefield.algorithms.timing.placing import in_order
from threefield.algorithms.timing.shop import Shop
from threefield.dsl.base.arrays import Array
from threefield.dsl.model.features import MAKESPAN, PARALLEL, Method

LONGEST_CHAIN, LONGEST_SCAN = 6, 2500  # in links, and in the work of choosing one
MAX_OPTIONS = 3_000_000  # past this many, each job keeps only its best machines
OPTION = record(machine=int, time=int, regret=float)
JOB = record(time=int, regret=float, chain=int)  # on its machine; and the last chain that it was in
MACHINE = record(load=int, price=float, penalty=float)
LINK = record(job=int, option=int)


class Loads(NamedTuple):
    options: Array  # of OPTION, a row for each job by rising regret, which is infinite where it cannot run
    jobs: Array
    machines: Array
    groups: Groups
    links: Array
    best: Array  # the machine of each job


class Aim(NamedTuple):
    step: int  # from the best makespan down to the target
    stiffest: float  # the greatest ratio of a machine's penalty to its price


@hot
def _penalty(machine: Any, change: int, target: int) -> float:
    """What it costs to change the machine's load."""
    over = machine.load - target
    return machine.penalty * (max(over + change, 0) - max(over, 0))


@hot
def _first_link(loads: Loads, target: int, allowance: float, rng: Array) -> tuple[int, int, float]:
    """A job, one time in five from an overloaded machine; an option that it can afford, or −1; and what is left."""
    machines, groups, j = loads.machines, loads.groups, below(rng, len(loads.jobs))
    if not below(rng, 5):
        i = below(rng, len(machines))
        while machines[i].load <= target:
            i = i + 1 if i + 1 < len(machines) else 0
        j = groups.members[i, below(rng, groups.size[i])]
    allowance += loads.jobs[j].regret - _penalty(machines[groups.machine[j]], -loads.jobs[j].time, target)
    count = 0
    while count < loads.options.shape[1] and loads.options[j, count].regret < allowance:
        count += 1
    if count < 2:  # one of them is where it is now
        return j, -1, allowance
    option = below(rng, count - 1)
    return j, count - 1 if loads.options[j, option].machine == groups.machine[j] else option, allowance


@hot
def _next_link(
    loads: Loads, i: int, chain: int, target: int, allowance: float, rng: Array
) -> tuple[int, int, float, int]:
    """As `_first_link`, from machine i, and then the work done. It is the best that ends the chain, or else any."""
    machines, size = loads.machines, loads.groups.size[i]
    top, link, place, spent = -np.inf, (0, -1, 0.0), below(rng, size), 30
    for _ in range(size):
        place = place + 1 if place + 1 < size else 0
        j, spent = loads.groups.members[i, place], spent + 4
        left = allowance + loads.jobs[j].regret - _penalty(machines[i], -loads.jobs[j].time, target)
        for k in range(loads.options.shape[1] if loads.jobs[j].chain != chain else 0):
            option = loads.options[j, k]
            if option.regret >= left:
                break
            spent += 6
            if option.machine != i:
                score = left - option.regret - _penalty(machines[option.machine], option.time, target)
                score = score if score > 0 else -float(below(rng, 1 << 20))
                if score > top:
                    top, link = score, (j, k, left)
        if spent > LONGEST_SCAN:
            break
    return link[0], link[1], link[2], spent


@kernel
def eject(loads: Loads, aim: Aim, anneal: Anneal) -> int:
    """Returns the least makespan met, whose assignment is left in `best`."""
    options, jobs, machines, groups, links, best = loads
    makespan = spent = chain = next_review = 0
    for machine in machines:
        makespan = max(makespan, machine.load)
    temperature = anneal.heat
    while spent < anneal.work and makespan > anneal.bound and not anneal.stop[0]:
        chain, spent, target = chain + 1, spent + 35, max(makespan - aim.step, anneal.bound)
        if spent > next_review:
            next_review, temperature = spent + 1500 * len(machines), anneal.heat * 0.5 ** (spent / anneal.work)
            for machine in machines:
                factor = machine.penalty / machine.price * (1.1 if machine.load > target else 0.996)
                machine.penalty = machine.price * min(max(factor, 0.01), aim.stiffest)

        # The loads follow the chain as it grows, and the jobs move only if it ends within its allowance.
        j, k, allowance = _first_link(loads, target, tolerance(anneal.rng, temperature), anneal.rng)
        length, pays = 0, False
        while k >= 0 and groups.size[options[j, k].machine] + LONGEST_CHAIN <= groups.members.shape[1]:
            option = options[j, k]
            machines[groups.machine[j]].load -= jobs[j].time
            allowance -= option.regret + _penalty(machines[option.machine], option.time, target)
            machines[option.machine].load += option.time
            links[length].job, links[length].option, jobs[j].chain = j, k, chain
            length, pays = length + 1, allowance > 0
            if pays or length == LONGEST_CHAIN:
                break
            j, k, allowance, work = _next_link(loads, option.machine, chain, target, allowance, anneal.rng)
            spent += work
        for link in links[:length]:
            job, option = jobs[link.job], options[link.job, link.option]
            if pays:
                move(groups, link.job, option.machine)
                job.time, job.regret = option.time, option.regret
            else:
                machines[option.machine].load -= option.time
                machines[groups.machine[link.job]].load += job.time
        if pays:
            spent, highest = spent + 30 * length + len(machines) // 2, 0
            for machine in machines:
                highest = max(highest, machine.load)
            if highest < makespan:
                makespan, spent = highest, spent + len(best) // 2
                for j in range(len(best)):
                    best[j] = groups.machine[j]
    return makespan


class EjectionSearch(Search):
    def __init__(self, best: Best, shop: Shop, rng: np.random.Generator) -> None:
        super().__init__(best, shop, rng)
        self.machines = np.zeros(shop.m, MACHINE)
        self.machines["price"] = self.machines["penalty"] = 1 if best.machine_prices is None else best.machine_prices
        priced = np.where(shop.p.T >= 0, self.machines["price"] * shop.p.T, np.inf)
        ranked = np.argsort(priced, axis=1, kind="stable")[:, : max(MAX_OPTIONS // len(priced), 4)]
        self.cheapest = priced.min(axis=1)
        self.options = np.empty(ranked.shape, OPTION)
        self.options["machine"], self.options["time"] = ranked, np.take_along_axis(shop.p.T, ranked, axis=1)
        self.options["regret"] = np.take_along_axis(priced, ranked, axis=1) - self.cheapest[:, None]
        # The heat is measured in what a job loses by its second best machine.
        self.regret = float(np.minimum(self.options["regret"][:, 1], self.cheapest + 1).mean() + 0.1)

    def walk(self, plan: Plan, bound: int, work: int) -> Walk:
        jobs, machines, draw = np.zeros(self.data.n, JOB), self.machines, self.rng.random
        jobs["time"], machines["load"] = self.shop.p[plan.machine, np.arange(self.data.n)], 0
        jobs["regret"] = machines["price"][plan.machine] * jobs["time"] - self.cheapest
        np.add.at(machines["load"], plan.machine, jobs["time"])
        groups = grouped(self.shop.m, plan.machine, plan.step, room=20)
        loads = Loads(self.options, jobs, machines, groups, np.zeros(LONGEST_CHAIN, LINK), writable(plan.machine))
        if draw() < 0.5:  # while overloads cost little, jobs return to their best machines
            machines["penalty"] = 0.05 * machines["price"]
        # No one setting suits all instances, so each walk draws its own.
        gap = int(machines["load"].max()) - bound
        stiffest = 3 * 16 ** draw() if draw() < 0.9 else 1e15  # the last tick may be worth any regret
        aim = Aim(max(int(gap * 0.2 * 0.02 ** draw()), 1), stiffest)
        makespan = eject(loads, aim, self.at_heat(self.regret * 0.015 * 4 ** draw(), bound, work))
        return Walk(in_order(self.data, loads.best, plan.step), makespan)


EJECTIONS: SearchMethod = Method(
    "ejections", EjectionSearch, valid_for=PARALLEL | MAKESPAN, suits=lambda data: not data.identical
)
