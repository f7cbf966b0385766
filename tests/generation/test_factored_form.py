"""The kernels' own graphs, run in exact arithmetic, against the paper's expanded formula."""

import operator
from fractions import Fraction
from functools import cache
from itertools import accumulate, product
from math import prod

import pytest
from sympy import QQ
from sympy.polys.rings import ring

from hawkes_generator._chain._geometry import _comparators
from hawkes_generator._chain._lookup import Library
from hawkes_generator._chain._recipes import Request, _joint
from hawkes_generator._chain._stages import END_OF_CHAIN
from hawkes_generator._derive._recursion import derive_joint_cumulant, derive_joint_moment
from hawkes_generator._graphs._graph import Graph, Node, schedule
from hawkes_generator._graphs._program import Label, prune
from hawkes_generator._tabulate._functions import catalogue

OPERATIONS = {"add": operator.add, "mul": operator.mul, "mad": lambda x, y, z: x * y + z}
LIBRARY = Library(6, catalogue(6), {})
EXPANDED = {"cumulant": derive_joint_cumulant, "moment": derive_joint_moment}


def substituted(polynomial, values):
    power = cache(lambda i, exponent: values[i] ** exponent)
    return sum(c * prod(power(i, e) for i, e in enumerate(m) if e) for m, c in polynomial.items())


def factored(kind, nu, rho, lengths, decays):
    """Run the chain with b - a = 1, each exp(-x) standing as a number of its own."""
    order = len(lengths)
    stages, inputs = prune(_joint(Request(LIBRARY, order, kind, "empty")).chain, [END_OF_CHAIN])
    values = {Label("nu"): nu, Label("a"): rho}
    for name, interval in inputs - values.keys():
        point = rho, lengths[order - interval], decays[order - interval]
        values[name, interval] = (
            point[2]
            if name == "x0_e1"
            else substituted(LIBRARY.entries[name].function.formula, point)
        )
    for stage in stages:
        known = {}

        def of(term, known=known):
            return known[term] if isinstance(term, Node) else QQ(*Fraction(term).as_integer_ratio())

        for node in stage.nodes:
            if node.operation == "load":
                known[node] = values[node.arguments[0]]
            else:
                known[node] = OPERATIONS[node.operation](*map(of, node.arguments))
        values |= {label: of(term) for label, term in stage.outputs.items()}
    return values[END_OF_CHAIN]


def expanded(kind, nu, rho, lengths, decays):
    """Restate the formula's exponentials by interval, where no power is negative."""
    formula, order = EXPANDED[kind](len(lengths), False), len(lengths)
    terms = {
        (m[0], m[3], *m[4::2], *(sum(m[5 + 2 * i :: 2]) for i in range(order))): c
        for m, c in formula.items()
    }
    return substituted(terms, [rho, nu, *accumulate(lengths), *decays])


@pytest.mark.parametrize("kind", EXPANDED)
@pytest.mark.parametrize("order", range(1, 5))
def test_equal_as_polynomials(order, kind):
    _, nu, rho, *rest = ring(f"nu,rho,x:{order},e:{order}", QQ)
    arguments = kind, nu, rho, rest[:order], rest[order:]
    assert factored(*arguments) == expanded(*arguments)


@pytest.mark.parametrize("kind", EXPANDED)
@pytest.mark.parametrize("order", [5, 6])
def test_equal_at_a_generic_point(order, kind):
    nu, rho, *rest = (QQ(pow(7, i + 30, 1_000_003)) for i in range(2 + 2 * order))
    arguments = kind, nu, rho, rest[:order], rest[order:]
    assert factored(*arguments) == expanded(*arguments)


def test_common_subexpressions_are_one_node():
    graph = Graph()
    x, y = graph.apply("load", "x"), graph.apply("load", "y")
    assert [node.operation for node in schedule([x * y + 1, 1 + y * x * 1 + 0])] == [
        "load",
        "load",
        "mad",
    ]


@pytest.mark.parametrize("count", range(1, 11))
def test_the_sorting_network_sorts_all_zeros_and_ones(count):
    for bits in map(list, product((0, 1), repeat=count)):
        for i, j in _comparators(count):
            bits[i], bits[j] = sorted((bits[i], bits[j]))
        assert bits == sorted(bits)
