"""The command `lambent watch`, and the exit status by which it tells a rig to stop."""

import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from lambent.cli.arguments import ALARM_STATUS, UNDECIDED_STATUS
from lambent.cli.printing import print_result, written
from lambent.commands import api
from lambent.config import load_config
from lambent.detection.cautions import Verdict
from lambent.errors import InputError, NothingYetError, refusal
from lambent.reporting.coupon.predict_sentences import SIMULATED_NOTICES

if TYPE_CHECKING:
    from lambent.commands.watching import Watched
    from lambent.commands.watching_table import WatchedTable


def watch(arguments: Namespace) -> int:
    """Print each coupon's verdict, write the outputs, and return the exit status."""
    given = (arguments.data, arguments.out, arguments.report, arguments.config, arguments.column)
    if arguments.fail_on_limit:
        limits = load_config(arguments.config)["watch"]["limits"] or {}
        if all(limit is False for limit in limits.values()):
            raise InputError(
                "--fail-on-limit needs watch.limits in the config, such as {loss: 0.6}"
            )
    if not arguments.follow:
        return _told(arguments, api.judge(*given), {})
    said: dict[str, Any] = {}
    for watched in api.follow(*given):
        if not isinstance(watched, InputError):
            if _told(arguments, watched, said) == ALARM_STATUS:
                return ALARM_STATUS
        elif said.get("waiting") != str(watched):
            said["waiting"] = str(watched)
            opening = "Waiting" if isinstance(watched, NothingYetError) else "Warning"
            print(f"{opening}: {watched}", file=sys.stderr, flush=True)
    return 0


def _told(arguments: Namespace, watched: "Watched | WatchedTable", said: dict[str, Any]) -> int:
    """Write and print one result, but for what was `said` already. Return its exit status."""
    table, reasons, courses = watched.table, watched.reasons(), watched.courses
    if arguments.fail_on_alarm and "verdict" not in table:
        raise refusal(watched.source.name, "is a table, which raises no alarm. Use --fail-on-limit")
    verdicts = table.attrs.get("verdicts", {})
    alarmed, undecided = (
        [name for name in verdicts if verdicts[name] == verdict]
        for verdict in (Verdict.DAMAGE, Verdict.UNDECIDED)
    )
    result: dict[str, Any] = {
        "alarm": bool(alarmed),
        "in_alarm": alarmed,
        "undecided": undecided,
        "no_reading": watched.unread,
        "past_limit": [name for name, course in courses.items() if course.passed],
        "limit_not_judged": [name for name, course in courses.items() if course.unjudged],
        "reasons": reasons,
    }
    lines = [SIMULATED_NOTICES["simulated"]] if "data" in table else []
    lines += [f"{name}: {text}" for name, text in reasons.items()]
    try:
        watched.write()
        lines += written(arguments.out, arguments.report)
    except InputError as error:  # the verdict is given all the same
        result |= {"ok": False, "error": str(error)}
    result |= table.attrs
    if result != said.get("result"):
        old = said.get("lines", ())
        fresh = result | {"warnings": [text for text in result["warnings"] if text not in old]}
        rows = {} if arguments.follow else {"recordings": table}
        print_result(arguments, fresh | rows, [line for line in lines if line not in old])
        if "error" in result:
            print(f"Error: {result['error']}", file=sys.stderr)
    said.update(result=result, lines=[*lines, *result["warnings"]], waiting=None)
    if (arguments.fail_on_alarm and alarmed) or (arguments.fail_on_limit and result["past_limit"]):
        return ALARM_STATUS
    if (arguments.fail_on_alarm and undecided) or (
        arguments.fail_on_limit and result["limit_not_judged"]
    ):
        return UNDECIDED_STATUS
    return 1 if "error" in result else 0
