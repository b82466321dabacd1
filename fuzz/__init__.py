"""Coverage-guided fuzzing of nrq's parsers and decoders, under the sanitizers. See docs/fuzzing.md."""

from pathlib import Path

FINDINGS = Path(__file__).parent / "findings"
WORK = Path(__file__).parents[1] / "out" / "fuzz"
