"""The golden files that must be rejected. Each has a twin, which differs only in keeping the rule, and so decodes.

Nothing here rests on a value that a later version may give a meaning, or on a limit that the user may raise.
"""

from scripts.golden.forging import assembled, frame, id_of
from scripts.golden.rejected import codebooks, container, jpeg, lossless, mixture, references
from scripts.golden.rejected.rule import Rule

RULES: dict[str, Rule] = {
    f"{name}{suffix}": rule
    for suffix, rules in (
        (".nrq", container.RULES | references.RULES | codebooks.EMBEDDED | mixture.RULES | lossless.RULES | jpeg.RULES),
        (".nrqc", codebooks.ALONE),
    )
    for name, rule in rules.items()
}


def with_codebook(name: str, content: bytes) -> tuple[bytes, bytes | None]:
    """A picture's file, and the codebook that it needs. A codebook is tried with a file that names it."""
    if name.endswith(".nrqc"):
        return assembled(frame(lossless.flat()), codebook_id=id_of(content)), content
    return content, None
