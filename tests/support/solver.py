"""Random lanes, and the lane problem written a second time: in states and inputs, for a general QP solver."""

from dataclasses import dataclass, replace

import numpy as np
import piqp
from scipy import sparse
from scipy.optimize import linprog

from stopline.messages import Array
from stopline.site.presets import FIELD, PAPER
from stopline.site.settings import Site
from stopline.solver.problem import Platoon

STANDOFF_M = 2e-3
TOLERANCE_M = 5e-4
LONGEST_TAIL_S = 120.0

SITES = {
    "paper": PAPER,
    "field": replace(FIELD, horizon=24),
    "short_gap": replace(FIELD, horizon=17, time_gap_s=0.6, margin_m=0.5, max_brake_mps2=3.0),
    "long_gap": replace(FIELD, horizon=22, sample_s=1.5, time_gap_s=1.4, speed_weight=0.1),
}


def platoon_of(position_m, speed_mps, site: Site, target_mps: float = 12.27, **fields) -> Platoon:
    position_m = np.array(position_m, dtype=float)
    return Platoon(
        ids=tuple(range(len(position_m))),
        position_m=position_m,
        speed_mps=np.broadcast_to(np.array(speed_mps, dtype=float), position_m.shape).copy(),
        target_speed_mps=np.full(len(position_m), target_mps),
        crossed=int(np.sum(position_m > site.approach_m)),
        clearance_s=site.phases[0].clearance_s,
        **fields,
    )


def random_lane(rng: np.random.Generator, site: Site, count: int) -> tuple[Platoon, Array]:
    """Vehicles in loose and tight groups, each able to stop behind the one ahead, and times of any kind."""
    speed_mps = np.clip(rng.uniform(2, 13) + np.cumsum(rng.normal(0, 1, count)), 0, site.max_speed_mps)
    closing_m = np.maximum(np.diff(speed_mps**2, prepend=0) / (2 * site.max_brake_mps2), 0)
    spare_m = rng.exponential(rng.choice([1, 8]), count)
    gap_m = site.spacing_m + 2 * site.margin_m + site.time_gap_s * speed_mps + closing_m + spare_m
    platoon = platoon_of(rng.uniform(90, 250) - np.cumsum(gap_m) + gap_m[0], speed_mps, site)
    start_s = rng.uniform(-8, 25)
    end_s = max(start_s, 0) + rng.uniform(4, 22)
    times_s = np.array([start_s, end_s, end_s + rng.uniform(8, 35)])
    platoon = replace(platoon, target_speed_mps=rng.uniform(11, 15.5, count))
    if platoon.crossed and rng.random() < 0.5:
        platoon = replace(platoon, clear_by_s=rng.uniform(2, 8))
    if rng.random() < 0.25:
        leader_mps = np.full(site.horizon + 1, max(speed_mps[0], 5))
        leader_m = platoon.position_m[0] + 30 + leader_mps * site.sample_s * np.arange(site.horizon + 1)
        platoon = replace(platoon, leader_m=leader_m, leader_mps=leader_mps)
    if rng.random() < 0.5:
        platoon = replace(platoon, leave_price=rng.uniform(0, 30, count))
    return platoon, times_s


def motion_at(site: Site, platoon: Platoon, accel_mps2: Array, times_s: Array) -> tuple[Array, Array]:
    """Positions and speeds, (vehicles, times), as the sum of what each sample's acceleration has added by then."""
    since_s = np.asarray(times_s, dtype=float)[None, :] - site.sample_s * np.arange(site.horizon)[:, None]
    held_s = np.clip(since_s, 0, site.sample_s)
    coasting_m = platoon.position_m[:, None] + np.outer(platoon.speed_mps, times_s)
    return coasting_m + accel_mps2 @ (held_s * (since_s - held_s / 2)), platoon.speed_mps[:, None] + accel_mps2 @ held_s


def least_gap_m(site: Site, platoon: Platoon, accel_mps2: Array) -> float:
    """The smallest distance between neighbours, on a fine grid over the horizon."""
    position_m, _ = motion_at(site, platoon, accel_mps2, np.arange(0, site.horizon * site.sample_s, 0.02))
    return float(np.min(-np.diff(position_m, axis=0)))


@dataclass(frozen=True)
class Reference:
    """`room_m` is how much every gap and signal row could be tightened; negative if the problem is infeasible."""

    room_m: float
    cost: float


class _Program:
    """Unknowns p[k + 1], v[k + 1] and u[k] for each vehicle and sample, and rows as {unknown: weight} <= bound."""

    def __init__(self, site: Site, platoon: Platoon) -> None:
        self.site, self.platoon = site, platoon
        self.p, self.v, self.u = np.arange(3 * len(platoon.ids) * site.horizon).reshape(3, -1, site.horizon)
        self.rows: list[tuple[dict[int, float], float]] = []

    def position(self, vehicle: int, time_s: float) -> tuple[dict[int, float], float]:
        """Weights and a constant, counting back from the next sample, or on from the last."""
        k = min(int(time_s // self.site.sample_s), self.site.horizon - 1)
        ahead_s = time_s - (k + 1) * self.site.sample_s
        weights = {self.p[vehicle, k]: 1, self.v[vehicle, k]: ahead_s, self.u[vehicle, k]: min(ahead_s, 0) ** 2 / 2}
        return weights, max(ahead_s, 0) ** 2 * self.site.max_accel_mps2 / 4

    def hold(self, vehicle: int, time_s: float) -> None:
        if time_s > 0:
            self.rows.append(
                (self.position(vehicle, time_s)[0], self.site.approach_m - self.site.margin_m - STANDOFF_M)
            )

    def send(self, vehicle: int, time_s: float, beyond_m: float) -> None:
        weights, gathered_m = self.position(vehicle, time_s)
        goal_m = self.site.approach_m + beyond_m + self.site.margin_m + STANDOFF_M
        self.rows.append(({j: -weight for j, weight in weights.items()}, gathered_m - goal_m))

    def keep_gaps(self) -> None:
        site, platoon = self.site, self.platoon
        spacing_m = site.spacing_m + 2 * site.margin_m
        for i, k in np.ndindex(self.p.shape):
            for ahead_s, own_s in ((site.sample_s / 2, site.sample_s / 2), (0, site.time_gap_s)):
                own = {self.p[i, k]: 1, self.v[i, k]: own_s}
                if i > 0:
                    self.rows.append((own | {self.p[i - 1, k]: -1, self.v[i - 1, k]: -ahead_s}, -spacing_m))
                elif platoon.leader_m is not None:
                    self.rows.append((own, platoon.leader_m[k + 1] + ahead_s * platoon.leader_mps[k + 1] - spacing_m))

    def stop_closing_in(self) -> None:
        """A gap that would be used up within the first sample needs the relative braking that just saves it."""
        site, platoon = self.site, self.platoon
        spare_m = -np.diff(platoon.position_m) - site.spacing_m - 2 * site.margin_m + TOLERANCE_M
        closing_mps = np.diff(platoon.speed_mps)
        for i in np.flatnonzero(closing_mps * site.sample_s > 2 * spare_m):
            self.rows.append(({self.u[i + 1, 0]: 1, self.u[i, 0]: -1}, -(closing_mps[i] ** 2) / (2 * spare_m[i])))

    def dynamics(self) -> list[tuple[dict[int, float], float]]:
        h, rows = self.site.sample_s, []
        for i, k in np.ndindex(self.p.shape):
            speed = {self.v[i, k]: 1, self.u[i, k]: -h}
            position = {self.p[i, k]: 1, self.v[i, k]: -h, self.u[i, k]: h * h / 2}
            if k == 0:
                rows += [(speed, self.platoon.speed_mps[i]), (position, self.platoon.position_m[i])]
            else:
                rows += [(speed | {self.v[i, k - 1]: -1}, 0), (position | {self.p[i, k - 1]: -1}, 0)]
        return rows

    def matrix(self, rows: list[tuple[dict[int, float], float]]) -> tuple[sparse.csc_matrix, Array]:
        entries = np.array([(r, j, w) for r, (weights, _) in enumerate(rows) for j, w in weights.items()]).reshape(
            -1, 3
        )
        places = tuple(entries[:, :2].T.astype(int))
        return sparse.csc_matrix((entries[:, 2], places), (len(rows), 3 * self.p.size)), np.array([b for _, b in rows])


def reference(site: Site, platoon: Platoon, times_s: Array, passing: int) -> Reference:
    """The problem for one b at finite times. Within the horizon a signal row binds every vehicle, as in the paper."""
    start_s, end_s, following_s = times_s
    horizon_s = site.horizon * site.sample_s
    program = _Program(site, platoon)
    program.keep_gaps()
    program.stop_closing_in()
    waiting = range(platoon.crossed, len(platoon.ids))
    going, staying = waiting[:passing], waiting[passing:]
    for i in going if start_s <= horizon_s else going[:1]:
        program.hold(i, start_s)
    for time_s, beyond_m in ((end_s, 0), (end_s + platoon.clearance_s, site.box_m)) if start_s <= horizon_s else ():
        for i in going if time_s <= horizon_s else going[-1:]:
            program.send(i, time_s, beyond_m)
    for i in staying if following_s <= horizon_s else staying[:1]:
        program.hold(i, following_s)
    if platoon.clear_by_s is not None:
        program.send(platoon.crossed - 1, platoon.clear_by_s, site.box_m)

    size = program.p.size
    rows, bounds = program.matrix(program.rows)
    dynamics, state = program.matrix(program.dynamics())
    low = np.repeat([-np.inf, 0, -site.max_brake_mps2], size)
    high = np.repeat([np.inf, site.max_speed_mps, site.max_accel_mps2], size)
    roomiest = linprog(
        np.append(np.zeros(3 * size), -1),
        sparse.hstack([rows, np.ones((len(bounds), 1))]),
        bounds,
        sparse.hstack([dynamics, np.zeros((len(state), 1))]),
        state,
        np.column_stack([np.append(low, -np.inf), np.append(high, 1)]),
    )
    assert roomiest.success, roomiest.message
    if roomiest.fun > 0:
        return Reference(-roomiest.fun, np.inf)

    weight = site.sample_s * np.repeat([0, site.speed_weight, site.accel_weight], size)
    wanted = np.concatenate([np.zeros(size), np.repeat(platoon.target_speed_mps, site.horizon), np.zeros(size)])
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-8
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-10
    hessian = sparse.diags(2 * weight, format="csc")
    solver.setup(hessian, -2 * weight * wanted, dynamics, state, rows, np.full(len(bounds), -np.inf), bounds, low, high)
    assert solver.solve() == piqp.PIQP_SOLVED
    cost = weight @ (solver.result.x - wanted) ** 2
    for vehicles, time_s in ((going, start_s), (staying, following_s)):
        standing = site.speed_weight * np.sum(platoon.target_speed_mps[list(vehicles)] ** 2)
        cost += standing * np.clip(time_s - horizon_s, 0, LONGEST_TAIL_S)
    if platoon.leave_price is not None:
        cost += platoon.leave_price[list(staying)].sum()
    return Reference(-roomiest.fun, float(cost))
