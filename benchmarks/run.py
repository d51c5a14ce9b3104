"""Runs sspmd beside its peers, in turns, and then the stages' own benchmarks."""
import argparse
import json
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

from processes import BUILD, RunError
from rows import CPUS, ROWS, Row, Setting

STAGES = BUILD.parent / "build-bench/benchmarks/stages"
TUNING_ROUNDS = 3


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def tune(row: Row) -> Setting:
    """The peer's best setting on this machine, one choice after the other."""
    best: Setting = []
    for choice in row.choices:
        rounds = [[row.theirs(1, best + options) for options in choice]
                  for _ in range(TUNING_ROUNDS)]
        rates = [statistics.median(tries) for tries in zip(*rounds)]
        for options, rate in zip(choice, rates):
            progress(f"  {row.peer} {' '.join(best + options)}: {rate / 1e6:.2f} Mpps")
        best += choice[rates.index(max(rates))]
    return best


def spread(rates: list[float]) -> dict[str, float]:
    return {"median": statistics.median(rates), "min": min(rates), "max": max(rates)}


def compare(row: Row, runs: int, seconds: int) -> dict[str, Any]:
    progress(row.work)
    setting = tune(row)
    ours, theirs = [], []
    for _ in range(runs):
        ours.append(row.ours(seconds, setting))
        theirs.append(row.theirs(seconds, setting))
        progress(f"  sspmd {ours[-1] / 1e6:.2f} Mpps, {row.peer} {theirs[-1] / 1e6:.2f} Mpps")
    return {"name": row.name, "work": row.work, "peer": row.peer, "peer_setting": setting,
            "sspmd_pps": spread(ours), "peer_pps": spread(theirs), "target": row.target,
            "ratio": statistics.median(ours) / statistics.median(theirs)}


def describe(result: dict[str, Any]) -> str:
    def rates(key: str) -> str:
        return "{median:.2f} Mpps ({min:.2f} to {max:.2f})".format(
            **{name: rate / 1e6 for name, rate in result[key].items()})

    verdict = "met" if result["ratio"] >= result["target"] else "MISSED"
    return (f"{result['work']}\n  sspmd  {rates('sspmd_pps')}\n"
            f"  peer   {rates('peer_pps')}, {result['peer']} {' '.join(result['peer_setting'])}\n"
            f"  ratio  {result['ratio']:.2f}; the target of {result['target']} is {verdict}")


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def main() -> int:
    names = [row.name for row in ROWS] + ["stages"]
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__,
                                     epilog="Exits with 1 if a target is missed.")
    parser.add_argument("only", nargs="*", metavar="NAME", help=f"of {', '.join(names)}")
    parser.add_argument("--runs", type=positive, default=5, help="of each side (default 5)")
    parser.add_argument("--seconds", type=positive, default=3, help="of each run (default 3)")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the comparisons there too")
    arguments = parser.parse_args()
    for name in set(arguments.only) - set(names):
        parser.error(f"no benchmark is called '{name}'")
    wanted = arguments.only or names
    rows = [row for row in ROWS if row.name in wanted]
    if any(row.cpus > len(CPUS) for row in rows):
        parser.error("this needs two CPUs")

    try:
        results = [compare(row, arguments.runs, arguments.seconds) for row in rows]
    except RunError as error:
        sys.exit(f"bench: {error}")
    if "stages" in wanted:
        subprocess.run([STAGES], check=True)
    for result in results:
        print(describe(result))
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=2) + "\n")
    return int(any(result["ratio"] < result["target"] for result in results))


if __name__ == "__main__":
    sys.exit(main())
