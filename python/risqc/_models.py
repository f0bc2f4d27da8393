"""Other libraries' models as costs. They are known by their attributes, so none is imported."""

from __future__ import annotations

from typing import Any

from ._costs import Cost, Product, polynomial
from ._errors import InputError

PENALTIES = "hint: QAOA takes none, so turn them into penalties first, with {}"


def cost_of(model: Any) -> Cost | None:
    """The cost of a dimod model or a ``QuadraticProgram``, and ``None`` for anything else."""
    if hasattr(model, "linear_constraints") and hasattr(model, "objective"):
        return _quadratic_program(model)
    if hasattr(model, "constraints") and hasattr(model, "objective"):
        if model.constraints:
            way = PENALTIES.format("dimod.cqm_to_bqm")
            raise InputError(f"the model has {len(model.constraints)} constraints\n{way}")
        return _dimod(model.objective)
    return _dimod(model) if hasattr(model, "vartype") and hasattr(model, "variables") else None


def _dimod(model: Any) -> Cost:
    is_polynomial = not hasattr(model, "quadratic")
    # A polynomial keeps its variables in a set.
    labels = sorted(model.variables, key=repr) if is_polynomial else list(model.variables)
    if all(isinstance(label, int) for label in labels):
        labels.sort()
    kinds = {
        label: (model.vartype(label) if callable(model.vartype) else model.vartype).name
        for label in labels
    }
    for label, kind in kinds.items():
        if kind not in ("BINARY", "SPIN") or kind != kinds[labels[0]]:
            raise InputError(
                f"the variable {label!r} is {kind.lower()}\n"
                "hint: the variables must be all binary, or all spins"
            )
    if is_polynomial:
        products = list(model.items())
    else:
        linear = [((label,), weight) for label, weight in model.linear.items()]
        products = [((), model.offset), *linear, *model.quadratic.items()]
    cost = polynomial(labels, products, of_bits="BINARY" in kinds.values())
    # An energy is minimised.
    cost.minimize = True
    return cost


def _quadratic_program(program: Any) -> Cost:
    kinds = ("linear_constraints", "quadratic_constraints", "higher_order_constraints")
    constraints = [each.name for kind in kinds for each in getattr(program, kind, [])]
    if constraints:
        way = PENALTIES.format("QuadraticProgramToQubo")
        raise InputError(f"the program has constraints, such as {constraints[0]!r}\n{way}")
    for variable in program.variables:
        kind, bounds = variable.vartype.name, (variable.lowerbound, variable.upperbound)
        if kind not in ("BINARY", "INTEGER") or bounds != (0, 1):
            raise InputError(
                f"the variable {variable.name!r} is {kind.lower()}, from {bounds[0]} to {bounds[1]}"
                "\nhint: QAOA takes binary variables, as IntegerToBinary makes"
            )
    objective = program.objective
    products: list[Product] = [((), objective.constant)]
    products += [((name,), w) for name, w in objective.linear.to_dict(use_name=True).items()]
    for part in [objective.quadratic, *getattr(objective, "higher_order", {}).values()]:
        products += part.to_dict(use_name=True).items()
    cost = polynomial([each.name for each in program.variables], products, of_bits=True)
    cost.minimize = objective.sense.name == "MINIMIZE"
    return cost


def operator_of(ansatz: Any) -> Any:
    """The cost of a ``QAOAAnsatz`` that has the usual start and mixer."""
    for part, name in (("_mixer", "mixer"), ("_initial_state", "initial state")):
        if getattr(ansatz, part, None) is not None:
            raise InputError(
                f"the ansatz has its own {name}, and risqc's circuits start in |+> and mix with X\n"
                "hint: to take only its cost, pass ansatz.cost_operator"
            )
    return ansatz.cost_operator
