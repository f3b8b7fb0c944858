"""The swarm over whole dated plans: the casting order, the units, and the lines where they can still change.

Before a flight a particle may take over sequences of another, and the flight itself anneals one part of the plan.
Particles mostly learn from each other rather than from the leader, which keeps several ways of grouping billets and
sequences alive for long enough to be compared.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from random import Random

import numpy as np

from heatplan.scheduling.arrays.book import Position
from heatplan.scheduling.arrays.encoding import Encoding, Start
from heatplan.scheduling.arrays.plant import CASTER_BITS, SOURCE_SHIFT, plant_of
from heatplan.scheduling.arrays.prices import Prices
from heatplan.scheduling.casting.squeezing import NO_SQUEEZE, Squeeze
from heatplan.scheduling.casting.timetable import Timetable
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.compiled import Ints
from heatplan.scheduling.kernels.costs import NONE, ROUNDING, TIE
from heatplan.scheduling.kernels.rng import between, rng_for
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules.hours import NEVER, moment
from heatplan.scheduling.search.annealing import Flight, anneal
from heatplan.scheduling.search.relinking import followers, relinked, stretch
from heatplan.scheduling.serving.lines import Lines
from heatplan.scheduling.shop import Visit
from heatplan.scheduling.swarm.cooling import Cooling
from heatplan.scheduling.swarm.particles import Particle, Shares, Swarm, generations
from heatplan.scheduling.yard import Draw

_GENERATIONS = 40
# These were set on the dated sample books and on the public instances. Each flight draws its settings from the ranges,
# since no one setting suits every book.
_FIRST_HOT, _HOT, _COLD = (0.6, 1.1), (0.12, 0.7), (0.02, 0.06)
"""In the costs that a search must be able to step over."""
_FIRST_HOT_IF_LATE = 3.0, 12.0
"""In the lateness that one more heat causes. Any cooler, and all particles end in the valley where they started."""
_REPLAN_HOT = 0.15, 1.5
"""In the price of a change. A warmer search would lose the published order, and not find it again."""
_LINE_SHARE, _LINE_WARMTH = (0.5, 0.85), (1.0, 2.0)
_SQUEEZING_HOT, _SQUEEZING_COLD, _SQUEEZING_AT_LAST = (0.9, 7.0), 0.04, 0.2
"""In the lateness that one more heat causes. Early flights regroup the casters, and the last ones save minutes."""
_OVERLAP = 1200.0, 9000.0
_SQUEEZED_HEATS, _SQUEEZING_WORK, _SQUEEZING_AGAIN = 40, 12_000, 0.6
"""The work is for each pair of heats."""
_PART = 30.0, 90.0
"""The heats that a flight works on, where lines can change. Otherwise it takes twice as many."""
_LEARNING, _LEARNING_WITH_LINES = 0.9, 0.4
_WORK_PER_HEAT, _WORK_PER_HEAT_WITH_LINES, _WORK_PER_FLIGHT = 3000, 9000, 3000
_DESCENT_PER_PAIR, _MOST_DESCENT = 300, 1_000_000
_WORK_PER_GENERATION = 1.1e7
_SMALL_PLAN_WORK, _SMALL_PLAN_GROWTH = 20_000, 300
"""A plan of a few heats has few orders to try, and more work finds no better one."""
_SHOP_WORK = 10
"""Timing a heat takes so much longer with stages."""
_CROWDED_WORK, _REPLAN_WORK = 3, 0.1
_WAITING_WORK = 60
"""For each pair of heats. A plan that looks ahead is searched again tomorrow."""
_TAKE_OFF_HEATS, _LONGEST_TAKE_OFF = 55, 10
"""The first generation is worth (heats / this)² others, and at most so many."""
_HEATS_FOR_ONE_PARTICLE, _FEWEST_PARTICLES, _MOST_PARTICLES = 500, 4, 50
"""A flight needs work by the square of the heats. So a large plan leaves time for few particles, while a small one
gains more from many than from long flights, unless its lines are searched too."""
_DROPPING_OUT = 0.65
_ELBOW_ROOM = 0.4
"""At first, particles must differ in this share of their heats' neighbours. It shrinks to nothing."""
_LEAST_PATIENCE = 4
_SPARE_SECONDS = 0.015


class CastingSwarm(Swarm[Position]):
    from_leader = 0.1

    def __init__(
        self,
        problem: Problem,
        prices: Prices,
        heats: Sequence[Heat],
        days: Mapping[int, int],
        groups: Sequence[Start],
        seed: int,
    ) -> None:
        """The heats are in casting order, with their days by `id`. Only those of the groups may get other lines."""
        refillable = {id(heat) for group in groups for heat in group.heats}
        fixed = [heat for heat in heats if id(heat) not in refillable]
        self._encoding = encoding = Encoding(problem, prices, groups, fixed)
        self._book = book = encoding.book
        self._plant = plant = plant_of(encoding, heats, prices)
        start, sources = encoding.start, encoding.start.order >> SOURCE_SHIFT
        self._await_due_orders([days[id(heat)] for heat in heats])
        self._other_heats = np.zeros((len(book.groups), 1, 2), dtype=np.int64)
        is_new = plant.facts["published_place"][sources] == NONE
        self.heats, self.new_share = len(heats), float(is_new.mean())
        self._unsettled = sources[is_new | (book.sources["group"][sources] < len(groups))]
        # A heat that is alone in its group has little to choose from, and an order that is alone nothing.
        choices = [(len(g.heats) + len(g.problem.lots), len(g.problem.orders) + len(g.problem.lots)) for g in groups]
        weights = [min(2 * places - 1, 8) * (fillers > 1) for places, fillers in choices]
        self._line_weights = np.array([*weights, 0]).clip(0)[book.sources["group"]]
        self._has_lines = bool(self._line_weights[sources].any())
        self._is_crowded_shop = len(plant.stages) > 0 and len(plant.casters) > 1 and not problem.outlook
        self._slowness = _SHOP_WORK if len(plant.stages) else 1

        rates = (book.items["rate"][start.items] * start.kgs)[sources].sum(axis=1)
        self._all_late_rate = float(rates.sum())
        self._one_heat_later = float((rates * plant.minutes[book.items["minutes"][start.items[sources, 0]], 0]).mean())
        self._fixed = max(
            float(np.median(plant.links["opening"])) / 8, book.terms.part / 2 * self._has_lines, plant.wash / 8
        )

        self.start, first, never = start.copy(), start.copy(), np.zeros(1, dtype=np.int64)
        self._enough, self._is_taking_off, self._flight_work, self._done = -np.inf, False, 0.0, 1.0
        self._anneal(Cooling(0, TIE, TIE), sources, Random(seed), start, self.start, never)
        # No time limit cuts this short, since one new heat in a bad place can hold up all that follow it.
        descent = Cooling(min(_MOST_DESCENT, _DESCENT_PER_PAIR * len(heats) * int(is_new.sum())), TIE / 50, TIE / 50)
        self._anneal(descent, sources[is_new], Random(seed), start, first, never, refills=False)
        most = min(len(heats), (_HEATS_FOR_ONE_PARTICLE / len(heats)) ** 2, _MOST_PARTICLES) / self._slowness
        most *= not self._has_lines
        super().__init__(first, max(_FEWEST_PARTICLES, int(self.new_share * most)), seed)
        self._followers = followers(book, first)[None]

    def _await_due_orders(self, days: Sequence[int]) -> None:
        """A heat that was filled for a day on which it is late waits for the orders that fall due by then."""
        start, sources = self._encoding.start, self._encoding.start.order >> SOURCE_SHIFT
        due_from = self._book.items["due_from"][start.items[sources]]
        counts = (start.kgs[sources] > 0) & (due_from <= np.array(days)[:, None] - self._encoding.origin)
        awaited = self._plant.facts["awaited"]
        awaited[sources] = due_from.max(axis=1, where=counts, initial=awaited[0])

    def _late_scale(self, plan: Position) -> float:
        late_share = float(plan.rank["late_rate"][0]) / self._all_late_rate if self._all_late_rate else 0.0
        return 2 * self._one_heat_later * math.sqrt(max(0.01, late_share))

    def _scale(self, plan: Position, random: Random) -> float:
        """The size of the costs that a search from this plan must be able to step over."""
        late = self._late_scale(plan)
        # A tundish that costs far more than any delay is as good as a rule, and no search need step over it.
        is_rule = self._fixed > 20 * late and plan.rank["late_rate"][0] and random.random() < 0.9
        return max(late, 0.0 if is_rule else self._fixed, TIE)

    def fly(self, particle: Particle[Position], work: float, halt: Ints) -> float:
        random, done, self._flight_work = particle.random, 0.0, work
        if self._is_taking_off:
            scale = self._scale(particle.best, random)
            hot = scale * between(random, *_FIRST_HOT)
            hot = max(hot, self._late_scale(particle.best) * between(random, *_FIRST_HOT_IF_LATE))
            return self._fly(particle, particle.best, particle.best.order >> SOURCE_SHIFT, (hot, scale), work, halt)
        per_heat = _WORK_PER_HEAT_WITH_LINES if self._has_lines else _WORK_PER_HEAT * self._slowness
        per_heat = min(per_heat, (20 * self.heats**2 + 300) * self._slowness)
        learning = _LEARNING_WITH_LINES if self._has_lines or self._is_crowded_shop else _LEARNING
        while done < work and not halt[0] and particle.best.cost > self._enough:
            start, scale, count = particle.best, self._scale(particle.best, random), len(particle.best.order)
            size = min(count, int(between(random, *_PART)) * (1 if self._has_lines else 2))
            heats, hot = start.order[stretch(count, size, random)] >> SOURCE_SHIFT, scale * between(random, *_HOT)
            if random.random() > self.new_share:
                hot = min(hot, max(self._book.terms.change, scale / 10) * between(random, *_REPLAN_HOT))
                heats = self._unsettled if len(self._unsettled) and random.random() < 0.6 else heats
            guide = self.guide(particle)
            if guide.key != start.key and random.random() < learning:
                start = relinked(self._book, start, guide, random)
                heats = start.order >> SOURCE_SHIFT
            own = min(work, per_heat * len(heats))
            done += _WORK_PER_FLIGHT + self._fly(particle, start, heats, (hot, scale), own, halt)
        return done

    def _fly(
        self,
        particle: Particle[Position],
        start: Position,
        heats: Ints,
        warmth: tuple[float, float],
        work: float,
        halt: Ints,
    ) -> float:
        random, found, (hot, scale) = particle.random, start.copy(), warmth
        found.rank["cost"] = np.inf
        cooling = Cooling(int(work), hot, min(hot / 2, scale * between(random, *_COLD)))
        squeezing = self._squeezing(particle.best, random)
        if squeezing and start is particle.best and random.random() < _SQUEEZING_AGAIN:
            cooling = cooling._replace(work=0)
        done = self._anneal(cooling, heats, random, start, found, halt, squeezing)
        # Squeezed plans differ in their times, although most heats have the same neighbours.
        if found.key < particle.best.key and (squeezing or not self._is_crowded(found)):
            particle.best = found
        return done

    def _squeezing(self, plan: Position, random: Random) -> Squeeze | None:
        """It pays where several casters wait for the stages, and much is late."""
        if self._is_taking_off or not self._is_crowded_shop or plan.rank["late_rate"][0] <= self._all_late_rate / 20:
            return None
        late, size = self._one_heat_later + TIE, min(len(plan.order), _SQUEEZED_HEATS)
        work, places = min(self._flight_work, _SQUEEZING_WORK * size**2), stretch(len(plan.order), size, random)
        hot = between(random, *_SQUEEZING_HOT) * _SQUEEZING_AT_LAST**self._done
        cooling = Cooling(int(work), late * hot, late * _SQUEEZING_COLD)
        price = 2 * self._all_late_rate / self.heats
        return Squeeze(cooling, price, between(random, *_OVERLAP), (places.start, places.stop))

    def _is_crowded(self, plan: Position) -> bool:
        """Whether a plan as good is nearly the same. A copy of another particle would have nothing to teach."""
        better = sum(best.key <= plan.key for best in self.bests)
        differences = (self._followers[:better] != followers(self._book, plan)).sum(axis=1)
        elbow_room = _ELBOW_ROOM * self.new_share * (1 - self._done) * (not self._is_taking_off)
        return bool((differences <= elbow_room * self.heats).any())

    def _anneal(
        self,
        cooling: Cooling,
        heats: Ints,
        random: Random,
        start: Position,
        best: Position,
        halt: Ints,
        squeezing: Squeeze | None = None,
        refills: bool = True,
    ) -> float:
        book, plant = self._book, self._plant
        refillable = np.repeat(heats, self._line_weights[heats] * refills)
        movable = heats[~book.sources["placed"][heats]]
        line_share = between(random, *_LINE_SHARE) if len(refillable) and len(movable) else 2.0 * bool(len(refillable))
        cooling = cooling._replace(work=cooling.work * bool(len(refillable) + len(movable)))
        warmth = between(random, *_LINE_WARMTH)
        if cooling.work and self._is_crowded_shop:
            # The starts that squeezing has wished for hold only in the order that it found.
            start = start.copy()
            start.choices[:, 0] = -NEVER
        flight = Flight(cooling, self._enough, refillable, movable, line_share, warmth, squeezing or NO_SQUEEZE)
        lines = Lines.of(book, start.kgs.shape[1], self._other_heats)
        return anneal(book, lines, plant, Timetable.of(plant), rng_for(random.random()), flight, start, best, halt)

    def search(self, gap: float, iterations: int | None, clock: Clock, report: Callable[[float, float], None]) -> None:
        """`gap` is the most that can be gained. `report` takes the share that is done, and what has been gained."""
        count, size, allowed = _GENERATIONS if iterations is None else iterations, len(self.particles), clock.left
        # The price of changes is no part of the gap, so a replan cannot tell from it that it is done.
        self._enough = self.start.cost - gap + ROUNDING if self.new_share == 1 else -np.inf
        useful = (_SMALL_PLAN_WORK + _SMALL_PLAN_GROWTH * self.heats**3) * self._slowness
        work = min(_WORK_PER_GENERATION * max(1, self.heats / 200), useful) * max(_REPLAN_WORK, self.new_share)
        work *= _CROWDED_WORK if self._is_crowded_shop and self.new_share > 0.5 else 1
        if self._encoding.problem.outlook:
            work = min(work, _WAITING_WORK * self._slowness * self.heats**2 * (1 + 10 * self.new_share**2))
        has_choice = self._has_lines or not all(heat.placed for heat in self._encoding.heats.values())

        def share_out(generation: int) -> Shares:
            # With nothing late there is little to weigh up, and the best plan is found early.
            patience = _LEAST_PATIENCE + self.heats * self.new_share / 3 * bool(self.best.rank["late_rate"][0])
            patience *= 1 + 2 * self._is_crowded_shop
            if not has_choice or not self._enough < self.best.cost < np.inf or self.idle >= patience:
                return []
            wanted, affordable = work, min(clock.left, allowed / 10)
            self._is_taking_off = not generation and self.new_share > 0.5
            if self._is_taking_off:
                wanted *= min(_LONGEST_TAKE_OFF, count, max(1, (self.heats / _TAKE_OFF_HEATS) ** 2))
                affordable = allowed / 3
            return [(self, min(wanted, 0.8 * clock.rate * affordable))]

        for made in generations(count, clock, share_out, _SPARE_SECONDS):
            # Only a limit that will plainly cut the search short has a say, so that others repeat.
            spent = 1 - clock.left / allowed if allowed < math.inf else 0.0
            self._done = done = min(1.0, spent) if spent > made / count + 0.3 else made / count
            # In pairs, or one of two cores would stand idle for the last flight.
            self.keep(max(2, 2 * round(size * (1 - _DROPPING_OUT * done) / 2)))
            self._followers = np.array([followers(self._book, best) for best in self.bests])
            report(done, self.start.cost - self.best.cost)

    def found(self) -> tuple[list[Heat], list[Draw]]:
        """The heats, in the order and with the marks that give `rules.dispatch` the same times, and the draws."""
        encoding, best, problem, heats = self._encoding, self.best, self._encoding.problem, []
        units = ["" for _ in problem.casters] + [unit for stage in problem.shop.stages for unit in stage.units]
        for token, start in zip(best.order.tolist(), best.starts.tolist(), strict=False):
            source, caster = token >> SOURCE_SHIFT, problem.casters[(token & CASTER_BITS) >> 1]
            wishes = zip(problem.shop.stages, best.choices[source, 1:].reshape(-1, 2).tolist(), strict=True)
            visits = tuple(Visit(stage.name, units[unit], wait) for stage, (unit, wait) in wishes if unit != NONE)
            waits_until = moment(encoding.origin + start) if token & 1 and problem.keeps_times else None
            heat = replace(encoding.heat(best, source), caster=caster.name, visits=visits)
            heats.append(replace(heat, opens_sequence=bool(token & 1), not_before=waits_until))
        return heats, encoding.draws(best)
