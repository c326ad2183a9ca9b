"""Says a coupon's verdict in words, for the terminal and the pages."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lambent.baselines.drift import LEAST_DEGREES
from lambent.baselines.undamaged import Measure
from lambent.detection.cautions import Verdict
from lambent.detection.damage_map import DamageMap
from lambent.detection.followed import Followed
from lambent.detection.judgement import Judgement, lost_share
from lambent.detection.watch import Watch
from lambent.findings import FindingKind
from lambent.reporting.coupon.course_sentences import at_cycles, limit_sentences, trend_sentences
from lambent.reporting.formats import listed

_HEADLINES = {Verdict.CLEAR: "Clear", Verdict.UNDECIDED: "UNDECIDED", Verdict.DAMAGE: "ALARM"}
_MOST_PATHS, _MOST_DOUBTS = 6, 3
_AGAIN = "Record it again"
# For each kind of doubt, the recording or the inspection that would settle it.
_REMEDIES = {
    FindingKind.CHANGED_BASELINE: "To go on from here, write accepted in a column event instead",
    FindingKind.CHANNELS: "Record a baseline on those channels, or leave them out",
    FindingKind.CLIPPED: "Lower the receiver's gain, state it in a column gain, and record again",
    FindingKind.CUT_SHORT: "List the whole trace, or record it again at the baseline's length",
    FindingKind.DRIFT: "Record it at a baseline's temperature, and state that temperature",
    FindingKind.FEW_BASELINES: "Inspect the coupon; if it is sound, mark all so far as baselines",
    FindingKind.RESCALED: "State the gain in a column gain, or record it again at the baseline's",
    FindingKind.INCOMPLETE: "Wait for them, or stop listing a dead path in the baselines",
    FindingKind.LATE_BASELINE: "Mend the baseline, or inspect the coupon and mark a new one",
    FindingKind.NO_READING: "Check the file, the leads and the excitation, and record it again",
    FindingKind.NOISE: "Average more shots, remove any faulty baseline, or inspect the coupon",
    FindingKind.ODD_BASELINE: "Stop listing any baseline that is odd or out of date",
    FindingKind.OTHER_CONDITION: "Record it in the baseline's condition",
    FindingKind.OWN_BASELINE: "List an undamaged recording, or mark this one in a column baseline",
    FindingKind.RESTARTED: "The next checkpoint will be compared with this one",
    FindingKind.REVERSED: "Put the leads right and record it again",
    FindingKind.SCALED: "Check the gain and the bonds, or inspect the coupon",
    FindingKind.TRANSDUCER: "Inspect that transducer, its leads and the part around it",
    FindingKind.TRIGGER: "Record it again with its excitation, or at the baseline's trigger",
    FindingKind.UNHEARD: "Check the leads and record it again, or stop listing a dead path",
}


def verdict_sentences(coupon: Followed, watch: Watch) -> list[str]:
    """Return the verdict on a coupon's last checkpoint, the headline first."""
    last, course = coupon.latest, watch.courses[coupon.name]
    limits = list(limit_sentences(course, lambda row: _when_row(coupon, row), are_totals=True))
    trend = trend_sentences(course.trends[coupon.latest_row], watch.column)
    if coupon.is_accepted:
        unseen = replace(last, alarming=np.zeros_like(last.alarming), doubts=coupon.doubts)
        opening = [
            f"Accepted {when(last)}.",
            *limits,
            "Later verdicts are about change since then.",
        ]
        return [*opening, *_totals(coupon), *trend, *_doubts(unseen)]
    sentences = [f"{_HEADLINES[last.verdict]} {when(last)}.", *limits]
    if last.is_read:
        sentences.append(change_sentence(coupon, last))
    if last.verdict == Verdict.DAMAGE:
        sentences += _alarm(coupon)
    elif last.verdict == Verdict.CLEAR:
        sentences += _unchanged(coupon)
    sentences += _totals(coupon) if last.is_since_accepted else []
    sentences += [*trend, *_doubts(last)]
    if last.verdict != Verdict.DAMAGE:
        earlier = np.flatnonzero(coupon.rows["alarm"])[-1:]
        sentences += [
            f"There was an earlier alarm, last {_when_row(coupon, row)}." for row in earlier
        ]
    modes = watch.modes(coupon)
    if last.is_read and (mode := modes.get(coupon.path_names[last.path])):
        where = f" on {coupon.path_names[last.path]}" if len(modes) > 1 else ""
        sentences.append(f"The loss{where} is that of the mode {mode}.")
    return sentences + ([_grounds(coupon, watch.settings)] if last.is_read else [])


def when(judgement: Judgement) -> str:
    """Return when a recording was made: at its cycle count, or else in its file."""
    return _when(judgement.cycles, judgement.file)


def _when(cycles: float, file: str) -> str:
    return f"in {file}" if np.isnan(cycles) else at_cycles(cycles)


def _when_row(coupon: Followed, row: int) -> str:
    return _when(coupon.rows["cycles"][row], coupon.rows["file"][row])


def _totals(coupon: Followed) -> list[str]:
    """Return a sentence on the greatest loss and slowing since the baselines."""
    if not coupon.latest.is_read:
        return []
    loss, slowing = (
        np.nanmax(coupon.rows[name][coupon.latest_row]) for name in ("losses", "slowings")
    )
    most = "up to " if len(coupon.path_names) > 1 else ""
    return [
        f"Since the baselines, the loss is {most}{loss:.1%} and the slowing {most}{slowing:z.1%}."
    ]


def change_sentence(coupon: Followed, judgement: Judgement) -> str:
    """Return the change that is furthest towards its threshold, with that threshold."""
    measure, path, names = judgement.measure, judgement.path, coupon.path_names
    pair = np.array([judgement.sizes[measure, path], judgement.thresholds[measure, path]])
    if measure == Measure.LOSS:
        what = "lost {:.1%} of its amplitude, against a threshold of {:.1%}".format(
            *lost_share(pair)
        )
    elif measure == Measure.GAIN:
        what = "gained {:.1%} in amplitude, against a threshold of {:.1%}".format(*np.expm1(pair))
    elif measure == Measure.SHAPE:
        what = "changed its shape by {:.2f}, against a threshold of {:.2f}".format(*pair)
        if np.isfinite(judgement.peak_us):
            what += f", most at {judgement.peak_us:.0f} µs after the burst"
    else:
        way = "sped up" if judgement.has_sped_up else "slowed"
        what = f"{way} by {pair[0]:.1%}, against a threshold of {pair[1]:.1%}"
    subject = f"the worst path, {names[path]}," if len(names) > 1 else "the wave"
    if not judgement.is_since_accepted:
        return f"T{subject[1:]} has {what}."
    accepted = "" if np.isnan(judgement.since_cycles) else f" {at_cycles(judgement.since_cycles)}"
    return f"Since it was accepted{accepted}, {subject} has {what}."


def recording_sentences(coupon: Followed, judgement: Judgement) -> list[str]:
    """Return the verdict on any one recording, with its leading change and its paths in alarm."""
    sentences = [f"{_HEADLINES[judgement.verdict]} {when(judgement)}."]
    if judgement.is_read:
        sentences.append(change_sentence(coupon, judgement))
    if event := str(judgement.event):
        sentences.append(f"Event: {event}.")
    if judgement.alarming.any() and len(coupon.path_names) > 1:
        names = np.compress(judgement.alarming.any(axis=0), coupon.path_names)
        sentences.append(f"In alarm: {', '.join(names)}.")
    sentences += place_sentences(judgement.map) if judgement.map else ()
    return sentences + list(_doubts(judgement))


def _paths_in_alarm(coupon: Followed, checkpoint: int) -> str:
    """Return the paths that alarm in any recording of a checkpoint."""
    alarming = (coupon.rows["alarming"][coupon.checkpoint_of == checkpoint] > 0).any(axis=0)
    names = list(np.compress(alarming, coupon.path_names))
    if len(names) > _MOST_PATHS:
        names[_MOST_PATHS:] = [f"{len(names) - _MOST_PATHS} more"]
    return f"path{'s' if len(names) > 1 else ''} {listed(names)}"


def _alarm(coupon: Followed) -> Iterator[str]:
    """Yield sentences on when and where the alarm began, how the loss grows and where it lies."""
    last, several = coupon.latest, len(coupon.path_names) > 1
    rows, checkpoint_of = coupon.rows, coupon.checkpoint_of
    present, alarmed = checkpoint_of[coupon.latest_row], np.unique(checkpoint_of[rows["alarm"]])
    accepted = checkpoint_of[np.char.startswith(rows["event"], "accepted") & rows["is_read"]]
    ended = np.setdiff1d(np.arange(-1, present), np.setdiff1d(alarmed, accepted))
    first, earliest = ended[-1] + 1, alarmed[0]
    began, now = (_paths_in_alarm(coupon, checkpoint) for checkpoint in (first, present))
    where = f", on {began}" if several else ""
    start, very_start = (
        _when_row(coupon, coupon.worst(checkpoint_of == one)) for one in (first, earliest)
    )
    yield f"The alarm began {'here' if first == present else start}{where}."
    if earliest != first:
        yield f"The first alarm of all was {very_start}."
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
    if last.map:
        yield from place_sentences(last.map)


def place_sentences(damage_map: DamageMap) -> Iterator[str]:
    """Yield where a map places the damage, by which method, and what it cannot tell."""
    method = damage_map.method
    if peak := damage_map.peak_mm:
        what = "An echo comes from" if damage_map.is_echo else "The map peaks at"
        place = f"({peak[0]:z.0f}, {peak[1]:z.0f}) mm"
        yield f"{what} {place}, within {damage_map.error_mm:.0f} mm, by {method}."
    else:
        yield f"The map, by {method}, cannot place the damage."
    if damage_map.doubt:
        yield damage_map.doubt


def _two_digits(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _unchanged(coupon: Followed) -> Iterator[str]:
    last = coupon.latest
    if last.row and last.row.is_undamaged:
        yield "The recording serves as a baseline, so it shows no change."
    elif last.is_since_accepted:
        yield "No change since then is past its threshold."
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
        told = (
            FindingKind.NO_READING,
            FindingKind.INCOMPLETE,
            FindingKind.TRANSDUCER,
            FindingKind.UNHEARD,
        )
        doubts = [doubt for doubt in doubts if doubt.kind in told]
    for doubt in doubts[:_MOST_DOUBTS]:
        opening = "There is no reading, since " if doubt.kind == FindingKind.NO_READING else ""
        text = opening + doubt.detail.partition("; ")[0]
        remedy = f" {_REMEDIES.get(doubt.kind, _AGAIN)}."
        if doubt.kind == FindingKind.UNHEARD and any(
            one.kind == FindingKind.INCOMPLETE for one in doubts
        ):
            remedy = ""
        yield f"{text[0].upper()}{text[1:]}.{remedy}"


def _grounds(coupon: Followed, settings: Mapping[str, Any]) -> str:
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
