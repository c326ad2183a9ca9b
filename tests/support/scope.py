"""Small oscilloscope exports whose damage is known exactly."""

import numpy as np

TIME = np.arange(600) * 2.5e-7


def burst(start_s, khz=200):
    periods = np.clip((TIME - start_s) * (1e3 * khz), 0, 4)
    return np.sin(np.pi * periods / 4) ** 2 * np.sin(2 * np.pi * periods)


def trace(size=1.0, delay_s=0.0, trigger_s=3e-5, drive=1.0, crosstalk=0.3, seed=0, khz=200):
    """Columns of time, a burst, and a wave of `size` that arrives 40 µs after it."""
    noise = 1e-3 * np.random.default_rng(seed).normal(size=len(TIME))
    received = size * burst(trigger_s + 4e-5 + delay_s, khz) + crosstalk * burst(trigger_s, khz)
    return np.column_stack([TIME, drive * burst(trigger_s, khz), drive * received + noise])


def as_text(columns):
    return "time,ch1,ch2\n" + "".join(
        ",".join(f"{value:.6g}" for value in row) + "\n" for row in columns
    )


def write_campaign(folder, coupons=("A", "B", "C", "D"), name="manifest.csv", steps=6):
    """Each coupon's wave dims as its crack grows to 5 mm at the end of its life."""
    lines = ["coupon,cycles,file,crack_mm"]
    for coupon in coupons:
        seed = sum(coupon.encode())
        for step in range(steps):
            file = folder / f"traces {seed}" / f"{step}.csv"
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(as_text(trace(1 - 0.14 * step, 4e-8 * step, seed=100 * seed + step)))
            quoted = '"' + coupon.replace('"', '""') + '"'
            lines.append(
                f"{quoted},{step * (10000 + 500 * (seed % 7))},{file.relative_to(folder)},{step}"
            )
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name
