"""Measures `stopline convert` on a day's log of ten million rows. Run it by hand: it takes a minute or two."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

ROWS = 10_000_000
FORMS = ("Parquet", "CSV, ISO times", "CSV, times as month, day and year")


def write_logs(folder: Path) -> None:
    random = np.random.default_rng(0)
    times = np.datetime64("2023-05-29", "ms") + random.integers(0, 864_000, ROWS) * np.timedelta64(100, "ms")
    codes = random.choice([81, 82, 1, 8, 43], ROWS, p=[0.45, 0.45, 0.02, 0.02, 0.06])
    channels = random.integers(1, 17, ROWS)
    log = pa.table({"TimeStamp": times, "DeviceId": np.full(ROWS, 240), "EventId": codes, "Parameter": channels})
    clocks = pc.utf8_slice_codeunits(log["TimeStamp"].cast(pa.string()), 11, 21)
    pyarrow.parquet.write_table(log, folder / FORMS[0])
    pyarrow.csv.write_csv(log, folder / FORMS[1])
    pyarrow.csv.write_csv(
        log.set_column(0, "TimeStamp", pc.binary_join_element_wise("5/29/2023", clocks, " ")), folder / FORMS[2]
    )


def main() -> None:
    detectors = ",".join(f"{channel}={(channel + 1) // 2}" for channel in range(1, 17))
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, since a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write_logs, args=(Path(folder),))
        writer.start()
        writer.join()
        for form in FORMS:
            command = [
                sys.executable,
                "-m",
                "stopline",
                "convert",
                form,
                "--detectors",
                detectors,
                "--out",
                f"{form}.out",
            ]
            _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL).pid, 0)
            if status:
                sys.exit(f"{form}: convert failed")
            print(f"| {form} | {usage.ru_utime + usage.ru_stime:.0f} s | {usage.ru_maxrss * 1024 / 1e6:.0f} MB |")


if __name__ == "__main__":
    main()
