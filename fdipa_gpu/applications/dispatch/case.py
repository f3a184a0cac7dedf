"""A dispatch problem, in the user's units. A series has one entry for each period."""

from dataclasses import dataclass

from fdipa_kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class Generator:
    name: str
    cost: Floats
    minimum: Floats
    capacity: Floats
    ramp: float  # infinite for no limit, and so is the next
    energy: float


@dataclass(frozen=True, eq=False)
class Storage:
    name: str
    power: float
    energy: float
    efficiency: float
    initial: float
    final: float
    cost: float


@dataclass(frozen=True, eq=False)
class Shaving:
    cost: Floats
    down: Floats
    up: Floats
    energy: float


@dataclass(frozen=True, eq=False)
class Tariff:
    price: Floats
    limit: Floats


@dataclass(frozen=True, eq=False)
class Leader:
    generators: tuple[Generator, ...]
    local_generators: tuple[Generator, ...]
    shaving: Shaving
    shortage_cost: Floats
    surplus_cost: Floats
    scenarios: tuple[str, ...]
    probabilities: Floats
    demands: Floats  # a row for each scenario


@dataclass(frozen=True, eq=False)
class Follower:
    demand: Floats
    buy: Tariff
    sell: Tariff
    generators: tuple[Generator, ...]
    storage: tuple[Storage, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A checked dispatch problem, from `read`: its `name`, the number of `periods`, their length
    `period_hours`, and the equipment, prices and demands of the `leader` and the `follower`.
    """

    name: str
    periods: int
    period_hours: float
    leader: Leader
    follower: Follower

    def __repr__(self) -> str:
        scenarios = len(self.leader.scenarios)
        return f"<Case {self.name!r}, periods: {self.periods}, scenarios: {scenarios}>"
