"""A Pyomo model as a `Problem`, with the components that its rows and columns stand for."""

from typing import Any, NamedTuple

from pyomo.core import Block, Constraint, Objective, Suffix, Var, maximize, value
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.repn import generate_standard_repn

from fdipa_gpu.interfaces.assembly import Bounded, Linear, assemble, integer_refusal
from fdipa_gpu.problem import Problem

_UNDERSTOOD = (Block, Constraint, Objective, Suffix, Var)
_RELAX = (
    "Fix them, or solve the relaxation after "
    "TransformationFactory('core.relax_integer_vars').apply_to(model)."
)


class Translation(NamedTuple):
    problem: Problem
    objective: Any  # None if the model has none
    constraints: list[Any]
    variables: list[Any]  # those that are used and not fixed


def translate(model: Any) -> Translation:
    """Parameters and fixed variables enter with the values that they have now."""
    _check_components(model)
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives)
        raise ValueError(f"the model has several active objectives ({names}): keep one active")
    objective = objectives[0] if objectives else None
    constraints = list(model.component_data_objects(Constraint, active=True))
    variables: list[Any] = []
    indices: dict[int, int] = {}

    def linear(owner: str, expression: Any) -> Linear:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise ValueError(
                f"FDIPA solves only linear programs, but {owner} is quadratic or nonlinear"
            )
        for variable in terms.linear_vars:
            if indices.setdefault(id(variable), len(variables)) == len(variables):
                variables.append(variable)
        columns = [indices[id(variable)] for variable in terms.linear_vars]
        return Linear(columns, terms.linear_coefs, value(terms.constant))

    goal = Linear([], [])
    if objective is not None:
        goal = linear(f"objective {objective.name}", objective.expr)
    rows = []
    for constraint in constraints:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        name = constraint.name
        rows.append((Bounded(name, lower, upper), linear(f"constraint {name}", body)))
    if integers := [variable.name for variable in variables if not variable.is_continuous()]:
        raise ValueError(integer_refusal(integers, _RELAX))
    columns = [Bounded(variable.name, *variable.bounds) for variable in variables]
    maximizing = objective is not None and objective.sense == maximize
    problem = assemble(goal, rows, columns, maximize=maximizing)
    return Translation(problem, objective, constraints, variables)


def _check_components(model: Any) -> None:
    """Skipping a disjunction, an SOS or a derivative would solve another model without a word."""
    if not isinstance(model, BlockData):
        raise ValueError(
            f"FDIPA needs a model or a block from pyomo.environ, not {type(model).__name__}"
        )
    if not model.parent_component().is_constructed():
        raise ValueError("the model is abstract: solve model.create_instance(...) instead")
    for kind in sorted(model.collect_ctypes(active=True), key=lambda kind: kind.__name__):
        if kind not in _UNDERSTOOD and issubclass(kind, ActiveComponent | Var):
            for component in model.component_data_objects(kind, active=True):
                raise ValueError(
                    "FDIPA solves only continuous linear programs, but "
                    f"{component.name} is a component of type {kind.__name__}"
                )
