// The intersection from above, and the table that says the same in words.

const VIOLATION_SHOWN_S = 2; // before and after its instant

const stopLines = lanes.map((lane) => lane.poseAt(-1e-6));
const junction = lanes.flatMap((lane) => [lane.crossing[0], lane.crossing.at(-1)]);
const centre = [0, 1].map((axis) => {
  const values = junction.map((point) => point[axis]);
  return (Math.min(...values) + Math.max(...values)) / 2;
});

function vehiclesAt(lane, time) {
  return lane
    .tripsWithin(time, time)
    .map((trip) => ({ number: trip.vehicle, ...trip.at(time) }))
    .filter(({ position }) => position <= scene.exit_m);
}

/** Draw with the origin at `pose`, x along the lane, and metres as the unit. */
function atPose(pen, pose, draw) {
  pen.save();
  pen.translate(pose.x, pose.y);
  pen.rotate(pose.heading);
  draw();
  pen.restore();
}

function paintRoads(pen) {
  const width = scene.lane_width_m;
  const bearing = ([x, y]) => Math.atan2(y - centre[1], x - centre[0]);
  pen.lineJoin = "round";
  for (const lane of lanes) strokePath(pen, lane.points, colour.road, width + 1.2);
  fillPath(pen, [...junction].sort((one, other) => bearing(one) - bearing(other)), colour.road);
  for (const path of lanes.flatMap((lane) => [lane.approach, lane.exit])) {
    strokePath(pen, path, "white", width + 0.2);
    strokePath(pen, path, colour.road, width - 0.2);
  }
  for (const lane of lanes.filter(({ phase }) => phase.signalAt(view.time) === "Green")) {
    strokePath(pen, [...lane.approach, ...lane.crossing], colour.open, width - 0.2);
  }
  for (const lane of lanes) atPose(pen, lane.poseAt(-18), () => paintArrow(pen, lane.turn));
}

/** The road marking for a lane that turns left (1), goes ahead (0) or turns right (-1). */
function paintArrow(pen, turn) {
  const neck = turn ? { x: 1.4, y: 0.1 * turn, heading: 1.1 * turn } : { x: 1, y: 0, heading: 0 };
  strokePath(pen, [[-2.4, -0.5 * turn], [0.9, -0.5 * turn], [neck.x, neck.y]], "white", 0.45);
  atPose(pen, neck, () => fillPath(pen, [[-0.1, -0.85], [1.5, 0], [-0.1, 0.85]], "white"));
}

/** Red is a bar across the lane, yellow a diamond and green an arrow. */
function paintSignal(pen, signal) {
  const half = 0.45 * scene.lane_width_m;
  if (signal === "Red") fillPath(pen, [[0.1, -half], [1.7, -half], [1.7, half], [0.1, half]], colour.red);
  else if (signal === "Green") fillPath(pen, [[0.1, -half], [3.4, 0], [0.1, half]], colour.green);
  else fillPath(pen, [[0.1, 0], [1.8, -half], [3.5, 0], [1.8, half]], colour.yellow);
  pen.closePath();
  [pen.strokeStyle, pen.lineWidth] = [colour.ink, 0.15];
  pen.stroke();
}

function paintVehicle(pen, { speed }) {
  const stopped = speed < scene.stopped_mps;
  const half = scene.vehicle_m / 2;
  const outline = [[-half, -1], [half - 0.7, -1], [half, -0.5], [half, 0.5], [half - 0.7, 1], [-half, 1]];
  fillPath(pen, outline, stopped ? "white" : colour.ours);
  pen.closePath();
  [pen.strokeStyle, pen.lineWidth] = [colour.ink, 0.45];
  if (stopped) pen.stroke();
}

/** Each phase's number stands beside its approach, those nearer the centre line further upstream. */
function paintPhaseNumbers(pen, toScreen, scale) {
  for (const phase of phases) {
    const { x, y, heading } = stopLines[lanes.findLastIndex((lane) => lane.phase === phase)];
    const [along, across] = [Math.cos(heading), Math.sin(heading)];
    const abreast = stopLines.filter((line) => Math.cos(line.heading - heading) > 0.9);
    const kerb = Math.max(...abreast.map((line) => (line.x - x) * across - (line.y - y) * along));
    const [back, aside] = [(phase.number % 2 ? 44 : 22) / scale, kerb + scene.lane_width_m / 2 + 15 / scale];
    const label = toScreen(x - back * along + aside * across, y - back * across - aside * along);
    strokePath(pen, [label, toScreen(x - back * along, y - back * across)], colour.muted, 1);
    pen.beginPath();
    pen.arc(...label, 9, 0, 2 * Math.PI);
    pen.fillStyle = "white";
    pen.fill();
    pen.stroke();
    write(pen, phase.number, label[0], label[1] + 1, { style: colour.ink, font: "bold 12px" });
  }
}

function paintPlan(pen, width, height, reach) {
  const whole = Math.max(scene.approach_m, scene.exit_m) + 20;
  const scale = reach < whole ? Math.max(width, height) / (2 * reach) : Math.min(width, height) / (2 * whole);
  const toScreen = (x, y) => [width / 2 + scale * (x - centre[0]), height / 2 - scale * (y - centre[1])];
  const inMetres = (draw) => {
    pen.save();
    pen.transform(scale, 0, 0, -scale, ...toScreen(0, 0));
    draw();
    pen.restore();
  };
  const faults = scene.violations.filter(({ time_s }) => Math.abs(time_s - view.time) <= VIOLATION_SHOWN_S);

  inMetres(() => paintRoads(pen));
  paintPhaseNumbers(pen, toScreen, scale);
  inMetres(() => {
    lanes.forEach((lane, index) => {
      atPose(pen, stopLines[index], () => {
        paintSignal(pen, lane.phase.signalAt(view.time));
        const atFault = faults.some(({ vehicle, phase }) => vehicle === null && phase === lane.phase.number);
        if (atFault) ringViolation(pen, 1, 0, 3.5);
      });
    });
    for (const lane of lanes) {
      for (const vehicle of vehiclesAt(lane, view.time)) {
        atPose(pen, lane.poseAt(vehicle.position - scene.vehicle_m / 2), () => {
          paintVehicle(pen, vehicle);
          if (faults.some((fault) => fault.vehicle === vehicle.number)) ringViolation(pen, 0, 0, 4);
        });
      }
    }
  });

  const rule = roundStep(50 / scale);
  const [left, right, y] = [14, 14 + rule * scale, height - 14];
  strokePath(pen, [[left, y - 4], [left, y], [right, y], [right, y - 4]], colour.ink, 1);
  write(pen, `${rule} m`, (left + right) / 2, y - 9, { style: colour.ink });
}

function fillStateTable(table) {
  phases.forEach((phase, index) => {
    const [, signal, coming, stopped] = table.tBodies[0].rows[index].cells;
    const vehicles = lanes
      .filter((lane) => lane.phase === phase)
      .flatMap((lane) => vehiclesAt(lane, view.time))
      .filter(({ position }) => position <= 0);
    const standing = vehicles.filter(({ speed }) => speed < scene.stopped_mps).length;
    signal.textContent = signal.dataset.signal = phase.signalAt(view.time);
    coming.textContent = vehicles.length - standing;
    stopped.textContent = standing;
  });
}

function mountPlayback(canvas, table, reach) {
  keepPainted(
    canvas,
    () => [view.time, reach.value],
    (pen, width, height) => paintPlan(pen, width, height, Number(reach.value)),
  );
  view.listeners.push(() => fillStateTable(table));
  reach.addEventListener("change", () => view.changed());
}
