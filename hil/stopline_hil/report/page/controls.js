// Buttons, pointer and keys, and the page's start.

const FIRST_SPAN_S = 180;
const DRAG_PX = 4; // a pointer that moves less than this has clicked

const byId = (id) => document.getElementById(id);

const keys = {
  ArrowLeft: () => view.show(view.from - view.span / 5, view.span),
  ArrowRight: () => view.show(view.from + view.span / 5, view.span),
  "+": () => view.zoom(0.5),
  "=": () => view.zoom(0.5),
  "-": () => view.zoom(2),
  0: () => view.show(0, scene.end_s),
};

function steerByChart(chart) {
  const secondsPerPixel = () => view.span / (chart.clientWidth - MARGIN.left - MARGIN.right);
  const timeAt = ({ clientX }) => {
    const pixels = clientX - chart.getBoundingClientRect().left - MARGIN.left;
    return clamp(view.from + pixels * secondsPerPixel(), view.from, view.until);
  };
  let press = null;
  chart.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    press = { x: event.clientX, from: view.from, dragged: false };
    chart.setPointerCapture(event.pointerId);
  });
  chart.addEventListener("pointermove", (event) => {
    if (!press) return;
    press.dragged ||= Math.abs(event.clientX - press.x) >= DRAG_PX;
    if (press.dragged) view.show(press.from - (event.clientX - press.x) * secondsPerPixel(), view.span);
  });
  chart.addEventListener("pointerup", (event) => {
    if (press && !press.dragged) view.seek(timeAt(event));
  });
  chart.addEventListener("lostpointercapture", () => (press = null));
  chart.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // the plain wheel scrolls the page
    event.preventDefault();
    view.zoom(Math.exp(clamp(event.deltaY, -40, 40) / 120), timeAt(event));
  });
  chart.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}

function mountPlayer(button, rate) {
  let frame = null;
  const stop = () => {
    cancelAnimationFrame(frame);
    [frame, button.textContent] = [null, "Play"];
  };
  const advanceFrom = (last) => {
    frame = requestAnimationFrame((now) => {
      // A tab that was hidden carries on where it was.
      view.seek(view.time + clamp((now - last) / 1000, 0, 0.25) * rate.value, 0.05);
      if (view.time < scene.end_s) advanceFrom(now);
      else stop();
    });
  };
  button.addEventListener("click", () => {
    if (frame !== null) return stop();
    if (view.time >= scene.end_s) view.seek(0);
    button.textContent = "Pause";
    advanceFrom(performance.now());
  });
}

function mountSlider(slider) {
  slider.max = scene.end_s;
  slider.addEventListener("input", () => view.seek(slider.valueAsNumber));
  slider.addEventListener("keydown", (event) => {
    const seconds = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (!seconds || event.altKey) return;
    event.preventDefault();
    view.seek(view.time + seconds);
  });
  view.listeners.push(() => {
    slider.value = view.time;
    slider.setAttribute("aria-valuetext", clockText(view.time));
    byId("clock").textContent = `${clockText(view.time)} / ${clockText(scene.end_s)}`;
    byId("moment").textContent = `${clockText(view.time)} (${view.time.toFixed(1)} s)`;
  });
}

function centreOn(time, span) {
  view.show(time - span / 2, span);
  view.seek(time);
}

document.body.classList.add("scripted");
mountPlayback(byId("plan"), byId("now"), byId("reach"));
for (const chart of document.querySelectorAll(".chart")) {
  mountChart(chart);
  steerByChart(chart);
}
mountPlayer(byId("play"), byId("rate"));
mountSlider(byId("time"));
byId("zoom-in").addEventListener("click", keys["+"]);
byId("zoom-out").addEventListener("click", keys["-"]);
byId("zoom-all").addEventListener("click", keys[0]);
for (const link of document.querySelectorAll("[data-seek]")) {
  link.addEventListener("click", () => centreOn(Number(link.dataset.seek), 60));
}
// The first comes before the page is laid out for paper, and the second, where a browser sends it, after.
addEventListener("beforeprint", () => view.draw(true));
matchMedia("print").addEventListener("change", ({ matches }) => view.draw(matches));

centreOn(scene.violations[0]?.time_s ?? busiestTime(), FIRST_SPAN_S);
