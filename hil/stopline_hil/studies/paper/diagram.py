"""The time-space diagrams of the paper's cases 7 to 9."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from stopline.site.presets import PAPER
from stopline_hil.studies.output.charts import INK, WIDTH_IN, png

SHOWN_BEYOND_M = 60.0
_RED, _GREEN = "#c8372d", "#2fbf71"


def time_space(traces: Mapping[str, Mapping[str, Any]]) -> bytes:
    """One panel for each title, with lines coloured by speed."""
    figure = Figure(figsize=(WIDTH_IN, 0.5 + 2.3 * len(traces)), layout="constrained")
    panels = figure.subplots(len(traces), sharex=True, squeeze=False)[:, 0]
    for panel, (title, trace) in zip(panels, traces.items(), strict=True):
        segments, speeds_mps = [], []
        for time_s, position_m, speed_mps in trace["paths"]:
            points = np.column_stack([time_s, np.subtract(position_m, PAPER.approach_m)])
            segments += list(np.stack([points[:-1], points[1:]], axis=1))
            speeds_mps += speed_mps[:-1]
        lines = LineCollection(segments, array=speeds_mps, cmap="magma", linewidths=0.9)
        lines.set_norm(Normalize(0.0, 1.3 * PAPER.max_speed_mps))  # stops short of the map's pale end
        panel.add_collection(lines)
        panel.plot(trace["span_s"], [0, 0], color=_RED, lw=2, solid_capstyle="butt")
        for green_s in trace["greens"]:
            panel.plot(green_s, [0, 0], color=_GREEN, lw=6, solid_capstyle="butt")
        panel.set(xlim=trace["span_s"], ylim=(-PAPER.approach_m, SHOWN_BEYOND_M), ylabel="Past the line, m")
        panel.set_title(title, loc="left", fontsize=10, color=INK)
        panel.tick_params(labelsize=9, colors=INK)
        panel.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("Time, s")
    bar = figure.colorbar(lines, ax=panels, label="Speed, m/s", shrink=0.5, aspect=25, pad=0.015)
    bar.ax.set_ylim(0.0, PAPER.max_speed_mps)
    return png(figure)
