"""What `fdipa bench` is asked to measure, and the batches that this makes."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import fdipa_gpu as fd
from fdipa_gpu.benchmark.batches import Batch, perturbed
from fdipa_gpu.benchmark.families import FAMILIES
from fdipa_gpu.benchmark.names import DEFAULT_NONZEROS, DEFAULT_PERTURBATION
from fdipa_gpu.benchmark.peers import choose_peers
from fdipa_kernels.machine import available_cpus

_MIN_COUNT, _COUNT_PER_WORKER = 32, 8


@dataclass
class Settings:
    """The command's options. Those given as None take their defaults, where they apply."""

    files: list[str]
    families: list[str]
    nonzeros: int
    count: int
    perturb: float | None
    seed: int
    relax: bool
    workers: list[int]
    devices: list[str]
    linear_solvers: list[str]
    peers: list[str]
    repeats: int
    time_limit: float

    def __post_init__(self) -> None:
        self.workers = self.workers or sorted({1, available_cpus()})
        self.devices = self.devices or ["auto"]
        self.linear_solvers = self.linear_solvers or ["auto"]
        if self.files:
            self._settle_files()
        else:
            self.families = self.families or list(FAMILIES)
            self.nonzeros = self.nonzeros or DEFAULT_NONZEROS
            self.count = self.count or max(_MIN_COUNT, _COUNT_PER_WORKER * max(self.workers))
        if "none" in (self.peers or []) and len(self.peers) > 1:
            raise ValueError("--peers none goes with no other name")
        self.peers = [] if self.peers == ["none"] else choose_peers(self.peers)

    def _settle_files(self) -> None:
        if self.families or self.nonzeros:
            raise ValueError("--family and --nonzeros are for generated LPs, not for files")
        if self.count and self.perturb is None:
            self.perturb = DEFAULT_PERTURBATION
        self.count = self.count or len(self.files)
        if self.count < len(self.files):
            raise ValueError(f"--count {self.count} is less than the {len(self.files)} files")

    def batches(self) -> list[Batch]:
        if self.files:
            name = f"{len(self.files)} files" if self.files[1:] else Path(self.files[0]).name
            return [self._batch(name, [fd.read(file, relax=self.relax) for file in self.files])]
        seeds = range(self.seed, self.seed + (self.count if self.perturb is None else 1))
        return [
            self._batch(name, [FAMILIES[name](self.nonzeros, seed) for seed in seeds])
            for name in self.families
        ]

    def _batch(self, name: str, problems: list[fd.Problem]) -> Batch:
        if self.perturb is None:
            return Batch(name, problems)
        copies = islice(perturbed(problems, self.perturb, self.seed), self.count)
        return Batch(f"{name}, costs ±{100 * self.perturb:g}%", list(copies))
