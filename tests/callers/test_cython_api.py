import numpy as np
import pytest
from cases import FUNCTIONS, marked_cases, reference_cases

pytestmark = pytest.mark.builds

BRANCH = """
    if name == "{name}":
        with nogil:
            value = api.{name}_from(n, {points}, nu, a, b, start, intensity, gradient)
            brief = api.{name}(n, {points}, nu, a, b)
"""
MODULE = """
from hawkes_moments cimport cython_api as api

STARTS = dict(empty=api.EMPTY, stationary=api.STATIONARY, given=api.GIVEN)

def borel(int n, double mu):
    return api.borel_cumulant(n, mu), api.borel_moment(n, mu)

def marked(given, double nu, double a, double b, moments):
    cdef double times[6]
    cdef double marks[6]
    cdef double gradient[9]
    cdef int n = len(given)
    for i in range(n):
        times[i], marks[i] = given[i], moments[i]
    value = api.joint_moment_marked(n, times, nu, a, b, marks, api.EMPTY, 0, gradient)
    return value, [gradient[i] for i in range(3 + n)], api.borel_cumulant_marked(n, 0.5, marks)

def call(name, given, double width, double nu, double a, double b, int start, double intensity):
    cdef double points[9]
    cdef double gradient[3]
    cdef double value = 0, brief = 0
    cdef int n = len(given)
    for i in range(n):
        points[i] = given[i]
{branches}
    return value, gradient, brief
"""


def test_a_user_s_extension(cython_module):
    points = {"": "points[0]", "bin": "points, width"}
    branches = [
        BRANCH.format(name=name, points=points.get(name.rpartition("_")[0], "points"))
        for name in ["cumulant", "moment", *FUNCTIONS]
    ]
    user = cython_module("user", MODULE.format(branches="".join(branches)))

    for case in reference_cases():
        start = (
            (user.STARTS[case.start], 0)
            if case.start in user.STARTS
            else (user.STARTS["given"], case.start)
        )
        tied = case.function.startswith("joint") and len(set(case.points)) == 1
        for name in [case.function] + [case.function[6:]] * tied:
            value, gradient, short = user.call(
                name, case.points, case.options.get("width", 0), *case.rates, *start
            )
            case.check(value, np.array(gradient))
            if case.start == ("stationary" if "bin" in name else "empty"):
                case.check(short)
    assert user.borel(2, 0.5) == (4, 8)

    for case in marked_cases():
        if (case.function, case.start) == ("joint_moment", "empty"):
            value, gradient, _ = user.marked(case.points, *case.rates, case.options["marks"])
            case.check(value, np.array(gradient))
    assert user.marked([1, 2], 1, 0.5, 1, [1, 2])[2] == 6
    assert np.isnan(np.hstack(user.marked([1, 2], 1, 0.5, 1, [1, 0.5]))).all()

    for bad in [
        ("joint_moment", [1, -1], 0, 1, 0.5, 1, 0, 0),
        ("joint_moment", [1] * 7, 0, 1, 0.5, 1, 0, 0),
        ("cumulant", [], 0, 1, 0.5, 1, 0, 0),
        ("moment", [1], 0, 1, 0.5, 1, 3, 0),
        ("moment", [1], 0, 1, 0.5, 1, user.STARTS["given"], -1),
        ("bin_moment", [0.5], 1, 1, 0.5, 1, 0, 0),
        ("bin_moment", [0], 1, 1, 1, 1, user.STARTS["stationary"], 0),
    ]:
        value, gradient, _ = user.call(*bad)
        assert np.isnan([value, *gradient]).all()
    assert np.isnan(user.borel(2, 1)).all()
