"""Prints how many cases of a JUnit report passed, failed and were skipped, for ./run."""
import sys
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    return "passed" if case.find("skipped") is None else "skipped"


if __name__ == "__main__":
    outcomes = [outcome(case) for case in ElementTree.parse(sys.argv[1]).iter("testcase")]
    print(*(outcomes.count(kind) for kind in ("passed", "failed", "skipped")))
