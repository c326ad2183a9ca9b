"""Keeps the feature sets independent, although one job measures both.

Snakemake reruns everything after a job that reruns. So the models read copies of the labels and
of each set, and the rule that makes a copy exists only while what that copy depends on has changed.
"""

import hashlib
import json

from lambent.pipeline.code import script_sources, with_versions
from lambent.pipeline.digests import module_file
from lambent.pipeline.plan import Plan
from lambent.runs import layout
from lambent.runs.handed import LABELS, piece_of

# The modules of `features/` that bear on one set alone. Scoring checks that the copies still hold.
_OWN_MODULES = {
    "paper": ["paper"],
    "refined": [
        "refined", "windows", "references", "stretch", "measures", "changes", "transducers",
        "trend", "undamaged", "polarity", "echoes", "views", "paths",
    ],
}  # fmt: skip
_SETTINGS = (
    "unreadable", "corrections", "encoding", "target", "ply", "layups", "lives", "ignore", "select"
)  # fmt: skip


def _keys(plan: Plan, token: str) -> dict[str, str]:
    """For each copy, a digest of all that it depends on."""
    kind = plan.source.kind
    made_by = {"demo": ["simulate"], "nasa": ["unpack"], "archive": ["unpack"]}.get(kind, [])
    files = script_sources(*made_by, "measure", "assemble", "hand_on")
    own = {
        name: {module_file(f"lambent.features.{module}") for module in modules}
        for name, modules in _OWN_MODULES.items()
    }
    shared = [
        token,
        kind,
        {"demo": plan.demo, "nasa": plan.config["nasa"]["sha256"]}.get(kind),
        plan.data_fingerprint(),
        [plan.shard_fingerprint(str(shard)) for shard in range(plan.shards)],
        plan.settings(*_SETTINGS),
        with_versions(files.difference(*own.values())),
    ]
    parts: dict[str, object] = {LABELS: None}
    for name in plan.feature_sets:
        if name in plan.plugin_sets:
            parts[piece_of(name)] = [
                plan.code.running("measure_plugin", name),
                plan.code("assemble_plugin"),
            ]
        else:
            signals = name == "refined" and plan.config["signals"]
            parts[piece_of(name)] = [with_versions(own.get(name, set())), signals]
    return {
        piece: hashlib.sha256(json.dumps([shared, part], sort_keys=True).encode()).hexdigest()
        for piece, part in parts.items()
    }


def stale(plan: Plan, token: str) -> dict[str, str]:
    """The key of each copy that is missing, or was made under another. `token` is the folder's."""
    wanted = _keys(plan, token)

    def holds(piece: str) -> bool:
        copy, key = (
            plan.folder / own.format(piece=piece) for own in (layout.HANDED, layout.HANDED_KEY)
        )
        return copy.exists() and key.exists() and key.read_text() == wanted[piece]

    return {piece: key for piece, key in wanted.items() if not holds(piece)}
