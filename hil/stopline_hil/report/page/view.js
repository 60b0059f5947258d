// What the reader is looking at: one instant, and the span of time that all diagrams share.

const SHORTEST_SPAN_S = 10;

const view = {
  time: 0,
  from: 0,
  span: scene.end_s,
  listeners: [],
  waiting: false,

  get until() {
    return this.from + this.span;
  },

  /** Go to `time`. If it is outside the span, the span follows, with `time` at `place` from its left edge. */
  seek(time, place = 0.5) {
    this.time = clamp(time, 0, scene.end_s);
    if (this.time < this.from || this.time > this.until) this.show(this.time - place * this.span, this.span);
    this.changed();
  },

  show(from, span) {
    this.span = Math.min(Math.max(span, SHORTEST_SPAN_S), scene.end_s);
    this.from = clamp(from, 0, scene.end_s - this.span);
    this.changed();
  },

  /** Scale the span by `factor`, keeping `about` where it is. */
  zoom(factor, about = clamp(this.time, this.from, this.until)) {
    const span = Math.max(this.span * factor, SHORTEST_SPAN_S);
    this.show(about - ((about - this.from) * span) / this.span, span);
  },

  /** However many changes come within a frame, it is drawn once. */
  changed() {
    if (this.waiting) return;
    this.waiting = true;
    requestAnimationFrame(() => {
      this.waiting = false;
      this.draw();
    });
  },

  /** Unless `all`, what is off the screen waits until it is scrolled into view. */
  draw(all = false) {
    for (const listener of this.listeners) listener(all);
  },
};

/** Time since the run began, as 4:05 or 1:04:05. */
function clockText(time) {
  const seconds = Math.floor(time + 1e-6);
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  const minutes = seconds >= 3600 ? `${Math.floor(seconds / 3600)}:${two(seconds / 60)}` : Math.floor(seconds / 60);
  return `${minutes}:${two(seconds)}`;
}
