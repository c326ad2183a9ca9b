"""Says when each mode should arrive on each channel, and names the first arrival."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lambent.baselines.references import BaselineSet
from lambent.constants import FAR_FROM_A_MODE
from lambent.detection.geometry import PlateGeometry
from lambent.findings import Finding, FindingKind, listed_channels
from lambent.laminate.layups import stackings_of
from lambent.laminate.stiffness import MODES, Ply
from lambent.schema import Channel
from lambent.signals.settings import starts_us
from lambent.signals.windows import USUAL_BURST_PERIODS


@dataclass(frozen=True)
class Packets:
    """The expected packets of a baseline's `channels`. The times are on its trace's own axis.

    `expected_us` is (channel, mode), and missing where a path is not placed. `modes` names the one
    in each first arrival's window, or is empty where none fits.
    """

    channels: tuple[Channel, ...]
    expected_us: np.ndarray
    modes: tuple[str, ...]
    findings: tuple[Finding, ...]


def flights_us(
    ply: Ply,
    angles_deg: tuple[float, ...],
    geometry: PlateGeometry,
    paths: Sequence[Channel],
    frequencies_khz: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Return the least and the greatest time of flight, as (2, path, mode, frequency).

    They differ only within a cusp. The second result is where the higher modes begin, in kHz.
    """
    from lambent.laminate.rays import Fronts  # noqa: PLC0415 (it is slow to import)

    fronts = Fronts.of(ply, angles_deg, tuple(frequencies_khz))
    times = [
        geometry.length_mm(path) / np.array(fronts.along(geometry.angle_deg(path)))
        for path in paths
    ]
    return np.swapaxes(times, 0, 1), fronts.cutoff_khz


def packets_of(
    baseline: BaselineSet, geometry: PlateGeometry | str, config: Mapping[str, Any]
) -> Packets | None:
    """Return a baseline's packets, or None unless its laminate and its positions are known."""
    recording, reference, ply = baseline.recording, baseline.reference, Ply(**config["ply"])
    name, channels = recording.entry.layup or "", recording.channels
    angles_deg = stackings_of({name}, config, recording.entry.nasa).get(name)
    if isinstance(geometry, str) or not angles_deg or not (ply.g23_gpa and ply.density_kg_m3):
        return None
    heard_khz = (1000 / reference.period / reference.step_us).round()
    khz = np.array(
        [channel.frequency_khz or heard for channel, heard in zip(channels, heard_khz, strict=True)]
    )
    placed = np.flatnonzero(
        [channel.path in geometry.paths for channel in channels] & ~reference.dead
    )
    if not len(placed):
        return None
    frequencies_khz, column = np.unique(khz[placed], return_inverse=True)
    paths = list(geometry.paths)
    times, cutoff_khz = flights_us(ply, angles_deg, geometry, paths, frequencies_khz)
    flights = np.full((2, len(channels), len(MODES)), np.nan)
    rows = [paths.index(channels[place].path) for place in placed]
    flights[:, placed] = times[:, rows, :, column].swapaxes(0, 1)
    burst_us = starts_us(recording) + baseline.template.starts * reference.step_us
    gate_us, opens_us, _ = baseline.edges_us.T - burst_us
    lasts_us = USUAL_BURST_PERIODS * 1000 / khz
    first = _mode_at(flights, baseline.flights_us, gate_us, lasts_us)
    # The user's window may lie on a later packet.
    is_first = np.abs(opens_us - baseline.flights_us) < lasts_us / 2
    modes = np.where(is_first, first, _mode_at(flights, opens_us, gate_us, lasts_us))
    # Past the cutoff a higher mode may come first, and with no excitation the start is unsure.
    is_judged = (
        np.isfinite(flights[0, :, 0]) & (khz < cutoff_khz) & (recording.excitation is not None)
    )
    findings = _findings(baseline, is_judged, first == "", flights[0].min(axis=1))
    about = tuple(finding.about(recording.coupon, recording.file) for finding in findings)
    return Packets(channels, flights[0] + burst_us[:, None], tuple(map(str, modes)), about)


@np.errstate(all="ignore")
def _mode_at(
    flights: np.ndarray, onsets: np.ndarray, gates: np.ndarray, lasts: np.ndarray
) -> np.ndarray:
    """Return the name of the fastest mode that is expected near each onset, if any is.

    A packet that begins under the crosstalk is first seen at the gate, if it lasts that long.
    """
    is_cut = (flights < gates[:, None]) & (flights + lasts[:, None] > gates[:, None])
    seen = np.where(is_cut, np.clip(onsets[:, None], flights, gates[:, None]), flights)
    apart = np.nan_to_num(np.abs(np.log(onsets[:, None] / seen)).min(axis=0), nan=np.inf)
    is_near = apart[:, ::-1] < FAR_FROM_A_MODE
    return np.where(is_near.any(axis=1), np.take(MODES[::-1], is_near.argmax(axis=1)), "")


def _findings(
    baseline: BaselineSet, is_judged: np.ndarray, is_far: np.ndarray, soonest_us: np.ndarray
) -> Iterator[Finding]:
    """Yield a finding if most channels are far from every mode, or most of one transducer's."""
    channels, far = baseline.recording.channels, is_judged & is_far
    ends = np.array([[str(channel.actuator), str(channel.sensor)] for channel in channels])
    groups = [is_judged, *(is_judged & (ends == name).any(axis=1) for name in np.unique(ends))]
    names = listed_channels([channels[at] for at in np.flatnonzero(far)])
    if any(2 * (far & group).sum() > group.sum() for group in groups):
        ratio = np.median(baseline.flights_us[far] / soonest_us[far])
        yield Finding(
            FindingKind.ARRIVAL,
            f"the first arrival is far from every mode's on {names}, at {ratio:.2f} times the "
            "fastest one's time; check the sampling rate, the positions and the layup",
        )
