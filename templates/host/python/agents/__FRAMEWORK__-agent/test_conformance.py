"""Run with: python3 agents/__FRAMEWORK__-agent/test_conformance.py"""

import subprocess
import unittest
from pathlib import Path

SIZE_BUDGET = __SIZE_BUDGET__
HERE = Path(__file__).resolve().parent
CONVENE = HERE / __CONVENE_BIN__
GLUE = [HERE / "glue.py", HERE.parent / "adapters/__FRAMEWORK__.ts"]


class Conformance(unittest.TestCase):
    def test_the_glue_stays_within_its_size_budget(self) -> None:
        lines = sum(len(file.read_bytes().splitlines()) for file in GLUE if file.exists())
        message = f"The glue has {lines} lines, and may have {SIZE_BUDGET}."
        self.assertLessEqual(lines, SIZE_BUDGET, message)

    def test_the_agent_passes_every_probe(self) -> None:
        manifest = HERE.parent / "manifests/__FRAMEWORK__-agent.json"
        command = ["node", str(CONVENE), "host", "check", str(manifest)]
        check = subprocess.run(command, capture_output=True, text=True, check=False)
        self.assertEqual(check.returncode, 0, check.stdout + check.stderr)


if __name__ == "__main__":
    unittest.main()
