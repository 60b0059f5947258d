// The run, as scene.py packed it, and its state at any time.

const scene = JSON.parse(document.getElementById("scene").textContent);

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The index of the last of the ascending `values` that is at most `value`, or -1. */
function lastAtMost(values, value) {
  let low = -1;
  for (let high = values.length; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (values[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

/** One vehicle's motion. Positions are metres from the stop line, negative before it. */
class Trip {
  constructor([vehicle, ...packed]) {
    this.vehicle = vehicle;
    [this.times, this.positions, this.speeds] = [[], [], []];
    for (let index = 0, time = 0, position = 0; index < packed.length; index += 3) {
      this.times.push((time += packed[index]) / 100);
      this.positions.push((position += packed[index + 1]) / 10 - scene.approach_m);
      this.speeds.push(packed[index + 2] / 10);
    }
    [this.start, this.end] = [this.times[0], this.times.at(-1)];
  }

  /** The cubic through two knots' positions and speeds, which is exact while the acceleration holds. */
  at(time) {
    const { times, positions, speeds } = this;
    const before = Math.max(lastAtMost(times, time), 0);
    const after = Math.min(before + 1, times.length - 1);
    const span = times[after] - times[before];
    const share = span ? clamp((time - times[before]) / span, 0, 1) : 0;
    const distance = positions[after] - positions[before];
    const bulge = (span * speeds[before] - distance) * (1 - share) - (span * speeds[after] - distance) * share;
    return {
      position: positions[before] + clamp(share * (distance + (1 - share) * bulge), 0, Math.max(distance, 0)),
      speed: speeds[before] + share * (speeds[after] - speeds[before]),
    };
  }
}

class Phase {
  constructor({ number, yellow_s, red_s, greens }) {
    this.number = number;
    this.ring = number <= 4 ? 0 : 1;
    this.side = (number - 1) % 4 < 2 ? 0 : 1;
    this.greens = greens.map(([start, end, walk], index) => {
      const next = greens[index + 1]?.[0] ?? scene.end_s;
      const until = (time) => Math.min(time, Math.max(next, end));
      return { phase: this, start, end, walk, yellowEnd: until(end + yellow_s), redEnd: until(end + yellow_s + red_s) };
    });
    this.starts = this.greens.map((green) => green.start);
  }

  signalAt(time) {
    const green = this.greens[lastAtMost(this.starts, time)];
    if (!green) return "Red";
    if (time < green.end || green.end >= scene.end_s) return "Green";
    return time < green.yellowEnd ? "Yellow" : "Red";
  }

  greensWithin(from, until) {
    return this.greens.slice(Math.max(lastAtMost(this.starts, from), 0), lastAtMost(this.starts, until) + 1);
  }
}

class Lane {
  constructor({ phase, trips, approach, crossing, exit }) {
    this.phase = phases.find((each) => each.number === phase);
    this.trips = trips.map((packed) => new Trip(packed));
    Object.assign(this, { approach, crossing, exit });
    this.points = [...approach, ...crossing.slice(1), ...exit.slice(1)];
    let along = 0;
    const lengths = this.points.map(([x, y], index) => {
      const [lastX, lastY] = this.points[index - 1] ?? [x, y];
      return (along += Math.hypot(x - lastX, y - lastY));
    });
    this.positions = lengths.map((length) => length - lengths[approach.length - 1]);
    this.turn = Math.round(Math.sin(this.poseAt(Infinity).heading - this.poseAt(-1).heading));
  }

  tripsWithin(from, until) {
    return this.trips.filter((trip) => trip.start <= until && trip.end >= from);
  }

  /** The place and heading of a position along the lane. */
  poseAt(position) {
    const index = clamp(lastAtMost(this.positions, position), 0, this.points.length - 2);
    const [[x, y], [nextX, nextY]] = [this.points[index], this.points[index + 1]];
    const heading = Math.atan2(nextY - y, nextX - x);
    const further = position - this.positions[index];
    return { x: x + further * Math.cos(heading), y: y + further * Math.sin(heading), heading };
  }
}

const phases = scene.phases.map((phase) => new Phase(phase));
const lanes = scene.lanes.map((lane) => new Lane(lane));

/** When the rings cross the barrier: at the first green on its other side. */
const barriers = phases
  .flatMap((phase) => phase.greens)
  .sort((one, other) => one.start - other.start)
  .filter((green, index, all) => index && green.phase.side !== all[index - 1].phase.side)
  .map((green) => green.start);

/** The time at which most vehicles are near the junction. */
function busiestTime() {
  const counts = new Uint16Array(Math.ceil(scene.end_s) + 1);
  for (const trip of lanes.flatMap((lane) => lane.trips)) {
    const [from, until] = [-40, 50].map((position) => trip.times[Math.max(lastAtMost(trip.positions, position), 0)]);
    for (let second = Math.ceil(from); second < until; second++) counts[second]++;
  }
  return counts.reduce((best, count, second) => (count > counts[best] ? second : best), 0);
}
