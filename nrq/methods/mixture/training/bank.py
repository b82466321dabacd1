"""What training remembers of one bank from round to round, and the refit that ends each round."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.methods.mixture.banks import SHAPES, Bank
from nrq.methods.mixture.training import tables
from nrq.methods.mixture.training.class_set import SetTrainer
from nrq.methods.mixture.training.observation import Observation
from nrq.methods.protocol import Arrays
from nrq.native.mixture.constants import FILTER_CLASSES, FILTER_INPUTS, PATCH

MEMORY, SETTLED_MEMORY = 0.55, 0.75  # the share of a round's sums that the next one starts with


class BankTrainer:
    """Every fit is drawn towards the bank that training started from: firmly when adapting, faintly from scratch."""

    def __init__(self, kind: str, start: Bank, adapting: bool) -> None:
        self._kind, self._start, self._adapting = kind, start, adapting
        self._sets = [
            SetTrainer(shape, arrays, adapting) for shape, arrays in zip(SHAPES[kind], start.sets, strict=True)
        ]
        self._tables = dict(start.tables)
        inputs = FILTER_INPUTS + 1
        self._sums = {
            "levels": np.zeros(start.tables["level_ends"].shape),
            "flags": np.zeros((len(start.tables["priors"]), 2)),
            "patches": np.zeros((FILTER_CLASSES, PATCH, inputs, inputs)),
        }

    def bank(self) -> Bank:
        return Bank([trainer.arrays for trainer in self._sets], self._tables)

    def add(self, observation: Observation) -> None:
        for trainer, notes, energy in zip(self._sets, observation.notes, observation.tail_energy, strict=True):
            trainer.add(notes, energy)
        self._sums["levels"] += observation.level_counts
        self._sums["flags"] += observation.flag_counts
        if observation.filter_moments is not None:
            self._sums["patches"] += observation.filter_moments

    def refit(self, settling: bool) -> None:
        """While settling, what others depend on stays as it is: the signatures and the reductions."""
        if not self._sums["levels"].any():
            return
        memory, start, trust = SETTLED_MEMORY if settling else MEMORY, self._start.tables, 150 if self._adapting else 1
        for trainer in self._sets:
            trainer.refit(settling, memory, compact=settling and not self._adapting)
        if not settling:
            rows = [trainer.signatures() for trainer in self._sets]
            self._tables["signatures"] = np.vstack([start["signatures"][:1], *rows])
        self._tables["level_ends"] = tables.fit_levels(self._sums["levels"], start["level_ends"], trust)
        self._tables["priors"] = tables.fit_priors(self._sums["flags"], start["priors"], 2 + trust / 4)
        if self._sums["patches"].any():
            self._tables["filters"] = tables.fit_filters(self._sums["patches"], start["filters"], 5 + trust / 3)
        self._sums["levels"] *= memory
        self._sums["flags"] *= memory

    def state(self) -> dict[str, NDArray[Any]]:
        return {f"{prefix}.{name}": array for prefix, part in self._parts().items() for name, array in part.items()}

    def restore(self, state: Arrays) -> None:
        for prefix, part in self._parts().items():
            part |= {name: state[f"{prefix}.{name}"].copy() for name in part}

    def _parts(self) -> dict[str, dict[str, NDArray[Any]]]:
        parts = {f"{self._kind}.tables": self._tables, f"{self._kind}.sums": self._sums}
        for index, trainer in enumerate(self._sets):
            for name in ("arrays", "sums", "odds"):
                parts[f"{self._kind}.{index}.{name}"] = getattr(trainer, name)
        return parts
