"""For each line of input, runs the three specialists' frameworks once on the case in argv."""

import json
import runpy
import sys
from pathlib import Path

from shipped_cases import read_case

AGENTS = Path(__file__).parent.parent / "agents" / "examples"
BUILDERS = {"fraud": "build_graph", "growth": "build_chain", "compliance": "build_crew"}


def main() -> None:
    case = read_case(json.loads(sys.argv[1]))
    sys.path.append(str(AGENTS / "compliance-agent"))
    reasoners = [
        runpy.run_path(str(AGENTS / f"{name}-agent" / f"{name}_agent.py"))[builder]()
        for name, builder in BUILDERS.items()
    ]
    for _ in sys.stdin:
        print(*(reason(case, None).recommendation for reason in reasoners), flush=True)


if __name__ == "__main__":
    main()
