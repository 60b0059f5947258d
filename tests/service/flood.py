"""Floods a service of its own with 120,000 bad datagrams while it runs in real time: python tests/service/flood.py

The junk comes as fast as this process can send it, so the kernel may drop some, and genuine datagrams with it.
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.service import flood_trial

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        result = flood_trial(Path(folder), realtime=True, per_step=6000)
    print(result)
    sys.exit(1 if result["changed_plans"] or result["missed_deadlines"] else 0)
