"""Says a coupon's verdict in words, for the terminal and the pages."""

from collections.abc import Iterator, Mapping
from itertools import takewhile

import numpy as np

from lambent.baselines.drift import LEAST_DEGREES
from lambent.baselines.undamaged import Measure
from lambent.detection.cautions import Verdict
from lambent.detection.verdicts import Judgement, lost_share
from lambent.detection.watch import Followed
from lambent.findings import FindingKind
from lambent.reporting.formats import listed

_HEADLINES = {Verdict.CLEAR: "Clear", Verdict.UNDECIDED: "UNDECIDED", Verdict.DAMAGE: "ALARM"}
_MOST_PATHS, _MOST_DOUBTS = 6, 3
_AGAIN = "Record it again"
# For each kind of doubt, the recording or the inspection that would settle it.
_REMEDIES = {
    FindingKind.CHANNELS: "Record a baseline on those channels, or leave them out",
    FindingKind.CLIPPED: "Lower the receiver's gain, state it in a column gain, and record again",
    FindingKind.CUT_SHORT: "List the whole trace, or record it again at the baseline's length",
    FindingKind.DRIFT: "Record it at a baseline's temperature, and state that temperature",
    FindingKind.FEW_BASELINES: "Inspect the coupon; if it is sound, mark all so far as baselines",
    FindingKind.RESCALED: "State the gain in a column gain, or record it again at the baseline's",
    FindingKind.LATE_BASELINE: "Mend the baseline, or inspect the coupon and mark a new one",
    FindingKind.NO_READING: "Check the file, the leads and the excitation, and record it again",
    FindingKind.NOISE: "Average more shots, remove any faulty baseline, or inspect the coupon",
    FindingKind.ODD_BASELINE: "Stop listing any baseline that is odd or out of date",
    FindingKind.OTHER_CONDITION: "Record it in the baseline's condition",
    FindingKind.OWN_BASELINE: "List an undamaged recording, or mark this one in a column baseline",
    FindingKind.REVERSED: "Put the leads right and record it again",
    FindingKind.SCALED: "Check the gain and the bonds, or inspect the coupon",
    FindingKind.TRANSDUCER: "Inspect that transducer, its leads and the part around it",
    FindingKind.TRIGGER: "Record it again with its excitation, or at the baseline's trigger",
    FindingKind.UNHEARD: "Check the leads and record it again, or stop listing a dead path",
}


def verdict_sentences(coupon: Followed, settings: Mapping[str, float]) -> list[str]:
    """Return the verdict on a coupon's last checkpoint, the headline first."""
    last = coupon.latest
    sentences = [f"{_HEADLINES[last.verdict]} {when(last)}."]
    if last.is_read:
        sentences.append(change_sentence(coupon, last))
    if last.verdict == Verdict.DAMAGE:
        sentences += _alarm(coupon)
    elif last.verdict == Verdict.CLEAR:
        sentences += _unchanged(coupon)
    sentences += _doubts(last)
    if last.verdict != Verdict.DAMAGE:
        earlier = [
            checkpoint for checkpoint in coupon.checkpoints if checkpoint.verdict == Verdict.DAMAGE
        ]
        sentences += [
            f"There was an earlier alarm, last {when(checkpoint)}." for checkpoint in earlier[-1:]
        ]
    return sentences + ([_grounds(coupon, settings)] if last.is_read else [])


def when(judgement: Judgement) -> str:
    """Return when a recording was made: at its cycle count, or else in its file."""
    if np.isnan(cycles := judgement.cycles):
        return f"in {judgement.file}"
    return f"at {cycles:,.0f} cycle{'s' if cycles != 1 else ''}"


def change_sentence(coupon: Followed, judgement: Judgement) -> str:
    """Return the change that is furthest towards its threshold, with that threshold."""
    measure, path, names = judgement.measure, judgement.path, coupon.path_names
    pair = np.array([judgement.sizes[measure, path], judgement.thresholds[measure, path]])
    change = None if judgement.place is None else coupon.measured.changes[judgement.place]
    if measure == Measure.LOSS:
        what = "lost {:.1%} of its amplitude, against a threshold of {:.1%}".format(
            *lost_share(pair)
        )
    elif measure == Measure.GAIN:
        what = "gained {:.1%} in amplitude, against a threshold of {:.1%}".format(*np.expm1(pair))
    elif measure == Measure.SHAPE:
        what = "changed its shape by {:.2f}, against a threshold of {:.2f}".format(*pair)
        if judgement.is_read and judgement.place is not None:
            residual = coupon.measured.observations[judgement.place].residual
            what += f", most at {residual.peaks_us[path]:.0f} µs after the burst"
    else:
        way = "sped up" if change and change.slowing[path] < 0 else "slowed"
        what = f"{way} by {pair[0]:.1%}, against a threshold of {pair[1]:.1%}"
    return (
        f"The worst path, {names[path]}, has {what}." if len(names) > 1 else f"The wave has {what}."
    )


def recording_sentences(coupon: Followed, judgement: Judgement) -> list[str]:
    """Return the verdict on any one recording, with its leading change and its paths in alarm."""
    sentences = [f"{_HEADLINES[judgement.verdict]} {when(judgement)}."]
    if judgement.is_read:
        sentences.append(change_sentence(coupon, judgement))
    if judgement.alarming.any() and len(coupon.path_names) > 1:
        names = np.compress(judgement.alarming.any(axis=0), coupon.path_names)
        sentences.append(f"In alarm: {', '.join(names)}.")
    return sentences + list(_doubts(judgement))


def _paths_in_alarm(coupon: Followed, checkpoint: Judgement) -> str:
    """Return the paths that alarm in any recording of a judgement's checkpoint."""
    alike = [
        judgement
        for judgement in coupon.judgements
        if judgement is checkpoint or judgement.cycles == checkpoint.cycles
    ]
    alarming = np.any([judgement.alarming.any(axis=0) for judgement in alike], axis=0)
    names = list(np.compress(alarming, coupon.path_names))
    if len(names) > _MOST_PATHS:
        names[_MOST_PATHS:] = [f"{len(names) - _MOST_PATHS} more"]
    return f"path{'s' if len(names) > 1 else ''} {listed(names)}"


def _alarm(coupon: Followed) -> Iterator[str]:
    """Yield sentences on when and where the alarm began, how the loss grows and where it lies."""
    last, several = coupon.latest, len(coupon.path_names) > 1
    so_far = coupon.checkpoints[: coupon.checkpoints.index(last) + 1]
    *_, first = takewhile(lambda checkpoint: checkpoint.verdict == Verdict.DAMAGE, reversed(so_far))
    began, now = (_paths_in_alarm(coupon, checkpoint) for checkpoint in (first, last))
    where = f", on {began}" if several else ""
    yield f"The alarm began {'here' if first is last else when(first)}{where}."
    earliest = next(checkpoint for checkpoint in so_far if checkpoint.verdict == Verdict.DAMAGE)
    if earliest is not first:
        yield f"The first alarm of all was {when(earliest)}."
    if several and now != began:
        yield f"It now stands on {now}."
    slope, error = (100 * share for share in last.growth)
    if last.measure == Measure.LOSS and np.isfinite(slope):
        size = f"{_two_digits(abs(slope))} ± {_two_digits(error)} points every 1,000 cycles"
        way = "grows" if slope >= 0 else "falls"
        yield (
            f"The loss {way} by {size}."
            if abs(slope) > 2 * error
            else "The loss shows no clear growth."
        )
    yield from _location(coupon)


def _two_digits(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _location(coupon: Followed) -> Iterator[str]:
    """Yield the position of the peak of the latest damage map, if it has one."""
    for judgement, damage_map in zip(coupon.judgements, coupon.maps, strict=False):
        if judgement is coupon.latest and (peak := damage_map.peak_mm):
            what = "An echo comes from" if damage_map.is_echo else "The map peaks at"
            yield f"{what} ({peak[0]:z.0f}, {peak[1]:z.0f}) mm."


def _unchanged(coupon: Followed) -> Iterator[str]:
    last = coupon.latest
    if last.place is not None and coupon.measured.rows[last.place].is_undamaged:
        yield "The recording serves as a baseline, so it shows no change."
    else:
        since = "baseline" if coupon.is_marked else "first recording"
        yield f"No change since the {since} is past its threshold."
    if last.has_drifted:
        yield "The drift with temperature is not counted."


def _doubts(last: Judgement) -> Iterator[str]:
    """Yield the weightiest doubts about a recording, each with its remedy.

    An alarm stands whatever the doubts, so then only those about its extent are told.
    """
    doubts = list(last.doubts)
    if last.verdict == Verdict.DAMAGE:
        told = (FindingKind.NO_READING, FindingKind.TRANSDUCER, FindingKind.UNHEARD)
        doubts = [doubt for doubt in doubts if doubt.kind in told]
    for doubt in doubts[:_MOST_DOUBTS]:
        opening = "There is no reading, since " if doubt.kind == FindingKind.NO_READING else ""
        text = opening + doubt.detail.partition("; ")[0]
        yield f"{text[0].upper()}{text[1:]}. {_REMEDIES.get(doubt.kind, _AGAIN)}."


def _grounds(coupon: Followed, settings: Mapping[str, float]) -> str:
    """Return what the thresholds rest on: the baselines' scatter, or else the floor."""
    last = coupon.latest
    known = f"{last.baselines} baseline{'s' if last.baselines != 1 else ''}"
    since = (
        ""
        if coupon.is_marked
        else "No usable baseline is marked, so this is change since the first recording. "
    )
    if last.knows_scatter:
        rate = f"{100 * settings['false_alarm_rate']:g}%"
        return f"{since}The thresholds are from {known}, for a false-alarm rate of {rate}."
    alike = " as alike as repeats" if last.baselines > LEAST_DEGREES + 1 else ""
    return (
        f"{since}With {known}{alike} the scatter is unknown, so the threshold of a loss rests on "
        f"the floor of {100 * settings['floor']:g}% and has no known false-alarm rate."
    )
