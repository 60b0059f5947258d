"""The figures by which step times are judged."""

from collections.abc import Sequence

import numpy as np


def percentiles(times_ms: Sequence[float]) -> dict[str, float]:
    """The median, the 99th percentile and the worst. All are 0 if there are no times."""
    p50, p99, worst = np.percentile(times_ms if len(times_ms) else [0.0], [50, 99, 100]).tolist()
    return {"p50": p50, "p99": p99, "max": worst}
