"""The table of docs/fe-verification.md: `python benchmarks/fe_verification.py [CASE ...]`."""

import argparse
import sys
import time

from fe_cases import CASES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="names of cases; default: all")
    arguments, missed = parser.parse_args(), 0
    for case in CASES:
        if arguments.cases and case.__name__ not in arguments.cases:
            continue
        start = time.process_time()
        print(f"\n## {case.__doc__}\n")
        print("| Quantity | rsfem | Reference | Difference | Allowed |\n" + "| --- " * 5 + "|")
        for check in case():
            allowed = f"{100 * check.tolerance:.2g}%"
            numbers = f"{check.value:.5g} | {check.reference:.5g} | {check.error:+.1%}"
            print(f"| {check.name} | {numbers} | {allowed}{'' if check.passed else ', MISSED'} |")
            missed += not check.passed
        print(f"{case.__name__}: {time.process_time() - start:.1f} CPU s", file=sys.stderr)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
