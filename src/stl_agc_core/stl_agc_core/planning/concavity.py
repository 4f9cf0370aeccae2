"""Is a predicate's margin concave, as the laws need? Shown by rules, never by sampling."""

from __future__ import annotations

import math

import numpy as np

from stl_agc_core.formula.syntax import Binary, Call, Expression, Number, State, states_in
from stl_agc_core.planning.algebra import Sum, as_sum, rewrite, state_named


def is_concave(margin: Expression) -> bool:
    """Return whether the margin is certainly concave, and defined everywhere."""
    return (
        _is_convex(as_sum(margin) * -1.0) or _squares(Binary("-", Number(0.0), margin)) is not None
    )


def _is_convex(total: Sum) -> bool:
    return all(factor > 0 and _is_convex_atom(atom) for factor, atom in total.atoms)


def _is_convex_atom(atom: Expression) -> bool:
    """Every atom that passes is convex and never negative."""
    match atom:
        case Call("abs" | "norm", arguments):
            return all(not part.atoms or _is_size(part) for part in map(as_sum, arguments))
        case Call("exp", (argument,)):
            return _is_convex(as_sum(argument))
        case Binary("^", base, Number(power)) if power >= 1:
            inner = as_sum(base)
            return _is_size(inner) if inner.atoms else power % 2 == 0
    return False


def _is_size(total: Sum) -> bool:
    return total.constant >= 0 and not total.slopes and _is_convex(total)


def with_norms(margin: Expression) -> Expression:
    """Return the same margin, with each square root of a sum of squares written as a norm."""

    def rule(node: Expression) -> Expression:
        match node:
            case Call("sqrt", (inner,)) | Binary("^", inner, Number(0.5)):
                found = _squares(inner)
                if found and found[0] and not found[1].slopes and found[1].constant >= 0:
                    rest = (Number(math.sqrt(found[1].constant)),) if found[1].constant else ()
                    return Call("norm", (*found[0], *rest))
            case Call("norm", (only,)):
                return Call("abs", (only,))
        return node

    return rewrite(margin, rule)


def as_distance(margin: Expression) -> Expression:
    """Return `sqrt(c) - norm(..)` for `c - (sum of squares)`: the same set, with an even slope."""
    found = _squares(Binary("-", Number(0.0), margin)) if as_sum(margin).atoms else None
    if not found or not found[0] or found[1].slopes or found[1].constant >= 0:
        return margin
    return with_norms(Binary("-", Number(math.sqrt(-found[1].constant)), Call("norm", found[0])))


def _squares(expression: Expression) -> tuple[tuple[Expression, ...], Sum] | None:
    """Write a convex quadratic as a sum of squares of affine terms, plus an affine rest."""
    if _degree(expression) > 2 or not states_in(expression):
        return None
    from stl_agc_core.contracts.derivatives import quadratic_form

    names = sorted(key for state in states_in(expression) for key in as_sum(state).slopes)
    hessian, slope, constant = quadratic_form(expression, list(map(state_named, names)))
    if not np.isfinite([*hessian.ravel(), *slope, constant]).all():
        return None
    curvatures, axes = np.linalg.eigh(hessian)
    noise = 1e-12 * np.abs(curvatures).max()
    if curvatures.min() < -noise:
        return None
    terms, rest, size = [], Sum(constant), abs(constant)
    for curvature, axis in zip(curvatures.tolist(), axes.T, strict=True):
        along = Sum() + Sum(slopes=dict(zip(names, axis.tolist(), strict=True)))
        linear = float(axis @ slope)
        if curvature > noise:
            offset = linear / curvature
            terms.append(((along + Sum(offset)) * math.sqrt(curvature / 2)).expression())
            rest += Sum(-linear * offset / 2)
        elif abs(linear) > 1e-12 * np.abs(slope).max():
            rest += along * linear
    if abs(rest.constant) < 1e-14 * size:  # only rounding is left of it
        rest = Sum(0.0, rest.slopes)
    return tuple(terms), rest


def _degree(expression: Expression) -> float:
    """Return the degree of a polynomial, and infinity for anything else."""
    match expression:
        case Number():
            return 0
        case State():
            return 1
        case Call("deg" | "rad", (argument,)) | Binary("/", argument, Number()):
            return _degree(argument)
        case Binary("+" | "-", left, right):
            return max(_degree(left), _degree(right))
        case Binary("*", left, right):
            return _degree(left) + _degree(right)
        case Binary("^", base, Number(power)) if power in (1, 2):
            return _degree(base) * power
    return math.inf
