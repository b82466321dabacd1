"""Lloyd design of a codebook (Effros, Chou and Gray): code crops with the real encoder, refit to what it chose, repeat.

Workers only encode. What they observe is added up here in a fixed order, so their number does not change the result.
"""

from functools import partial

import numpy as np

from nrq.codebooks.lookup import builtin
from nrq.errors import CodebookError
from nrq.methods.mixture.banks import KINDS, Bank, from_arrays, to_arrays
from nrq.methods.mixture.settings import Settings
from nrq.methods.mixture.training.bank import BankTrainer
from nrq.methods.mixture.training.first_guess import first_bank
from nrq.methods.mixture.training.observation import Assignment, observe
from nrq.methods.protocol import Arrays, Training

CROPS_PER_ASSIGNMENT = 24
FILTER_ROUNDS = 3  # the last ones
# Of the crops, in the first round: early on, more rounds beat larger ones.
FIRST_SHARES = {"builtin": 1, "previous": 0.25, "scratch": 0.08}


def train(training: Training[Settings]) -> Arrays:
    settings = training.settings
    adapting = settings.start == "builtin"
    start = _starting_banks(training)
    trainers = {kind: BankTrainer(kind, bank, adapting) for kind, bank in start.items()}
    rounds = [_assignments(training, turn, adapting) for turn in range(settings.rounds)]

    first_turn = 0
    if saved := training.checkpoint.load():
        first_turn = int(saved["turn"].item())
        for trainer in trainers.values():
            trainer.restore(saved)
    done, total = sum(map(len, rounds[:first_turn])), sum(map(len, rounds))
    for turn in range(first_turn, settings.rounds):
        codebook = to_arrays({kind: trainer.bank() for kind, trainer in trainers.items()})
        for observations in training.map(partial(observe, codebook), rounds[turn]):
            for kind, observation in observations.items():
                trainers[kind].add(observation)
            training.progress(done := done + 1, total)
        state = {"turn": np.array([turn + 1], np.int32)}
        for trainer in trainers.values():
            trainer.refit(settling=adapting or turn >= settings.rounds - FILTER_ROUNDS)
            state |= trainer.state()
        training.checkpoint.save(state)
    return to_arrays({kind: trainer.bank() for kind, trainer in trainers.items()})


def _starting_banks(training: Training[Settings]) -> dict[str, Bank]:
    if training.settings.start == "scratch":
        return {kind: first_bank(kind) for kind in KINDS}
    if training.settings.start == "previous":
        return from_arrays(builtin("mixture").arrays)
    if not training.builtin:
        raise CodebookError("there is no built-in codebook to adapt: use --set start=scratch")
    return from_arrays(training.builtin)


def _assignments(training: Training[Settings], turn: int, adapting: bool) -> list[Assignment]:
    """Shares a round's crops among the pictures, or among a random few when there are many."""
    settings, dice = training.settings, np.random.default_rng([training.seed, turn])
    remaining = max(settings.rounds - FILTER_ROUNDS - turn, 0) / settings.rounds
    crops = max(round(settings.crops * FIRST_SHARES[settings.start] ** remaining), 1)
    from_scratch = settings.start == "scratch"
    order = dice.permutation(len(training.pictures))
    count = min(max(-(-crops // CROPS_PER_ASSIGNMENT), min(len(order), -(-crops // 8))), crops)
    return [
        Assignment(
            picture=training.pictures[order[index % len(order)]],
            crops=(crops + index) // count,
            seed=int(dice.integers(2**63)),
            varied=not adapting,
            unguided=turn == 0 and from_scratch,
            favour=remaining**0.5 if from_scratch else 0,
            for_filter=turn >= settings.rounds - FILTER_ROUNDS,
        )
        for index in range(count)
    ]
