"""The time to read a text trace, over a bare `pandas.read_csv`: python benchmarks/reading.py.

pandas is told each layout's separator, decimal mark and preamble, which Lambent has to find.

It takes 3 to 4 times as long as pandas at 4,000 samples, twice as long at 100,000, and 4 to 7 times
at a million, which is 0.3 to 0.6 s.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from speed import seconds

from lambent import read_signals

RIGOL = "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,0,5e-08,\n"
LABVIEW = (
    "LabVIEW Measurement\t\n***End_of_Header***\t\n\t\nX0\t0\t0\t\nDelta_X\t5E-8\t5E-8\t\n"
    "***End_of_Header***\t\nX_Value\tDrive\tResponse\tComment\n"
)
# Each layout's header, its rows, and what pandas must be told.
LAYOUTS = {
    "plain": ("time,ch1,ch2\n", "{1:.7e},{2:.5f},{3:.5f}\n", {}),
    "Rigol": (RIGOL, "{0},{2:.6e},{3:.6e},\r\n", {"skiprows": 2, "header": None}),
    "PicoScope, decimal commas": (
        "Time;Channel A;Channel B\n(ms);(V);(mV)\n\n",
        "{1:.8f};{2:.8f};{3:.8f}\r\n",
        {"sep": ";", "decimal": ",", "skiprows": 3, "header": None},
    ),
    "spaces": ("time ch1 ch2\n", "{1:.7e}  {2:9.5f}  {3:9.5f}\n", {"sep": r"\s+"}),
    "LabVIEW": (LABVIEW, "\t{2:.6f}\t{3:.6f}\r\n", {"sep": "\t", "skiprows": 7, "header": None}),
}


def ratios(path: Path, samples: int) -> dict[str, str]:
    signals, found = np.random.default_rng(0).normal(size=(2, samples)), {}
    for name, (header, row, options) in LAYOUTS.items():
        rows = "".join(map(row.format, range(samples), 5e-8 * np.arange(samples), *signals))
        path.write_bytes((header + rows.replace(".", options.get("decimal", "."))).encode())
        readers = partial(pd.read_csv, path, **options), partial(read_signals, path)
        # In turns, so that both meet the same load.
        turns = [list(map(seconds, readers)) for _ in range(max(400_000 // samples, 5))]
        bare, ours = np.median(turns, axis=0)
        found[name] = f"{ours / bare:.2f} ({1e3 * ours:.1f} ms)"
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sizes = {
            f"{n:,} samples": ratios(Path(folder, "trace.csv"), n)
            for n in (4000, 100_000, 1_000_000)
        }
    print(pd.DataFrame(sizes).to_string())
