"""Runs sspmd beside its peers, in turns, and then the stages' own benchmarks."""
import argparse
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

from processes import BENCH_BUILD, RunError
from rows import ROWS, Figures, Row, Side, Tuning, Verdict
from sides import CPUS, Setting

TUNING_ROUNDS = 3
TUNING_S = 0.2


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def shown(value: float, unit: str) -> str:
    if unit == "pps":
        return f"{value / 1e6:.2f} Mpps"
    return f"{value / 1e6:.3f} M{unit}" if unit.endswith("/s") else f"{value:.2f}{unit}"


def tune(tuning: Tuning, unit: str) -> Setting:
    """
    The peer's best setting on this machine, one choice after the other. A setting is judged by its
    fastest run, as whatever disturbs a run only slows it.
    """
    best: Setting = []
    for choice in tuning.choices:
        rounds = [[tuning.peer(TUNING_S, best + options) for options in choice]
                  for _ in range(TUNING_ROUNDS)]
        rates = [max(tries) for tries in zip(*rounds)]
        for options, rate in zip(choice, rates):
            progress(f"  the peer with [{' '.join(best + options)}]: {shown(rate, unit)}")
        best += choice[rates.index(max(rates))]
    return best


def spread(values: list[float]) -> dict[str, Any]:
    return {"median": statistics.median(values), "min": min(values), "max": max(values),
            "runs": values}


def verdict_of(rounds: tuple[Verdict, ...]) -> dict[str, Any]:
    """One target, judged by the median of what each round came to."""
    values = [one.value for one in rounds]
    verdict = rounds[0]._replace(value=statistics.median(values),
                                 target=statistics.median(one.target for one in rounds))
    return dict(verdict._asdict(), met=verdict.met(), min=min(values), max=max(values))


def compare(row: Row, setting: Setting, runs: int, seconds: float) -> dict[str, Any]:
    """The machine's speed drifts, so a run is compared only with those of its own round."""
    rounds: list[Figures] = []
    for number in range(runs):
        order = list(row.sides)[::-1 if number % 2 else 1]
        figures = {name: row.sides[name](seconds, setting) for name in order}
        rounds.append({name: figures[name] for name in row.sides})
        progress("  " + ", ".join(f"{name} {shown(figures[name], row.unit)}" for name in row.sides))
    return {"name": row.name, "work": row.work, "unit": row.unit, "peer_setting": setting,
            "sides": {name: spread([one[name] for one in rounds]) for name in row.sides},
            "verdicts": [verdict_of(target) for target in zip(*map(row.judge, rounds))]}


def compare_all(rows: list[Row], runs: int | None, seconds: float | None) -> list[dict[str, Any]]:
    settings: dict[Side, Setting] = {}
    results = []
    for row in rows:
        progress(row.work)
        if row.tuning and row.tuning.peer not in settings:
            settings[row.tuning.peer] = tune(row.tuning, row.unit)
        results.append(compare(row, settings[row.tuning.peer] if row.tuning else [],
                               runs or row.runs, seconds or row.seconds))
    return results


def describe(result: dict[str, Any]) -> str:
    lines = [result["work"]]
    for name, side in result["sides"].items():
        median, least, most = (shown(side[key], result["unit"]) for key in ("median", "min", "max"))
        lines.append(f"  {name:15}{median} ({least} to {most} in {len(side['runs'])} runs)")
    if result["peer_setting"]:
        lines.append(f"  the peer's setting: {' '.join(result['peer_setting'])}")
    for verdict in result["verdicts"]:
        lines.append("  {value:.2f} ({min:.2f} to {max:.2f}) {what}; the target of {target:.3g} is "
                     .format(**verdict) + ("met" if verdict["met"] else "MISSED"))
    return "\n".join(lines)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def main() -> int:
    names = [row.name for row in ROWS] + ["stages"]
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__,
                                     epilog="Exits with 1 if a target is missed or not run.")
    parser.add_argument("only", nargs="*", metavar="NAME", help=f"of {', '.join(names)}")
    parser.add_argument("--runs", type=positive, help="of each side (default 5 to 21, by row)")
    parser.add_argument("--seconds", type=positive, help="of each run (default up to 1, by row)")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the comparisons there too")
    arguments = parser.parse_args()
    for name in set(arguments.only) - set(names):
        parser.error(f"no benchmark is called '{name}'")
    wanted = arguments.only or names
    rows = [row for row in ROWS if row.name in wanted]
    if any(row.cpus > len(CPUS) for row in rows):
        parser.error("this needs two CPUs")
    left_out = [row.name for row in rows if row.needs_root and os.geteuid() != 0]
    rows = [row for row in rows if row.name not in left_out]

    try:
        results = compare_all(rows, arguments.runs, arguments.seconds)
    except RunError as error:
        sys.exit(f"bench: {error}")
    if "stages" in wanted:
        for program in ("stages", "checksum"):
            subprocess.run([BENCH_BUILD / program], check=True)
    for result in results:
        print(describe(result))
    for name in left_out:
        print(f"{name}: NOT RUN, as it needs root")
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=2) + "\n")
    return int(bool(left_out) or
               not all(verdict["met"] for result in results for verdict in result["verdicts"]))


if __name__ == "__main__":
    sys.exit(main())
