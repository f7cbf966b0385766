"""The public evaluators."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from .._input._numbers import as_flag, thread_count
from .._kernels import STATISTICS, evaluate_plain
from ._containers import Evaluation, evaluate_any
from ._domain import start_kind
from ._mark_laws import as_moments

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_Evaluator = TypeVar("_Evaluator", bound=Callable[..., Any])

_SHARED_DOCS = {
    "{order}": """n : array_like
        The order, a whole number from 1 up to the kernels' highest.""",
    "{times}": """times : array_like
        Times, in any sequence and with any ties. The last axis is the order.""",
    "{bins}": """bins : array_like
        Bin indices, in any sequence and with any repeats. The last axis is the order.
        Bin ``i`` is ``(i * width, (i + 1) * width]``.
    width : array_like
        The width of a bin.""",
    "{model}": """nu, a, b : array_like
        The intensity is ``nu + a * sum(exp(-b * (t - t_i)))``. All are finite and not
        negative. The branching ratio is ``a / b``, times the mean of any marks.
    marks : array_like or distribution, optional
        An event with mark ``M`` adds ``M * a * exp(-b * age)``. The last axis holds the raw moments
        ``E[M], E[M**2], ...``, at least to the order, and the other axes broadcast. A `scipy.stats`
        distribution stands for its moments up to the order. By default every mark is 1.
    start : {"empty", "stationary"} or array_like, optional
        The state at time 0: no past, the stationary process, or the whole intensity. A `Model`
        takes the excitation instead, which is that less ``nu``. A stationary process needs a
        branching ratio below 1.
    grad : bool, optional
        Also return the derivatives in the parameters. An empty or stationary start moves with
        them, and a given intensity stays fixed.
    out : ndarray or tuple of two, optional
        A floating-point array for the value, or one each for the value and the gradient. It may
        overlap an argument.
    workers : int, optional
        The number of threads: one by default, and -1 for all processors.

    Returns
    -------
    value : float or ndarray
        In the shape that the arguments broadcast to. NaN where an argument is NaN.
    gradient : ndarray
        Only with ``grad=True``. It has one more axis at the end: ``nu``, ``a``, ``b``, and then
        each moment in ``marks``.""",
    "{borel}": """mu : array_like
        The branching ratio ``a / b``, in [0, 1). With marks, ``mu * E[M]`` is below 1.
    marks : array_like or distribution, optional
        An event with mark ``M`` has a Poisson number of children with mean ``mu * M``. The moments
        are given as in `cumulant`.
    out : ndarray, optional
        Where to put the result.

    Returns
    -------
    float or ndarray
        In the shape that the arguments broadcast to.""",
}


def _documented(evaluator: _Evaluator) -> _Evaluator:
    for key, text in _SHARED_DOCS.items():
        evaluator.__doc__ = evaluator.__doc__ and evaluator.__doc__.replace(key, text)
    return evaluator


def _evaluate(
    statistic: str,
    operands: tuple[Any, ...],
    marks: Any,
    start: Any,
    grad: Any,
    out: Any,
    workers: Any,
) -> Any:
    if out is None and workers is None:
        result = evaluate_plain(statistic, operands, start, grad, marks)
        if result is not None:
            return result
    grad = as_flag("grad", grad)
    evaluation = Evaluation(statistic, start_kind(start), grad, thread_count(workers), out)
    arguments = dict(zip(STATISTICS[statistic], operands, strict=True))
    if evaluation.start == "given":
        arguments["start"] = start
    if marks is not None:
        arguments["marks"] = as_moments(marks, arguments)
    return evaluate_any(evaluation, arguments)


@_documented
def cumulant(
    n: ArrayLike,
    t: ArrayLike,
    nu: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    marks: Any = None,
    start: ArrayLike = "empty",
    grad: bool = False,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """Return the ``n``-th cumulant of ``X_t``, the number of events in ``[0, t]``.

    Parameters
    ----------
    {order}
    t : array_like
        The time.
    {model}

    Examples
    --------
    >>> cumulant([1, 2, 3], 2.0, 1.0, 0.5, 1.0).round(6)
    array([ 2.735759,  5.036383, 13.782666])
    >>> cumulant([1, 2, 3], 2.0, 1.0, 0.5, 1.0, marks=[1, 2, 6]).round(6)
    array([ 2.735759,  5.450937, 18.745285])
    """
    return _evaluate("cumulant", (n, t, nu, a, b), marks, start, grad, out, workers)


@_documented
def moment(
    n: ArrayLike,
    t: ArrayLike,
    nu: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    marks: Any = None,
    start: ArrayLike = "empty",
    grad: bool = False,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """Return ``E[X_t**n]``, where ``X_t`` is the number of events in ``[0, t]``.

    Parameters
    ----------
    {order}
    t : array_like
        The time.
    {model}

    Examples
    --------
    >>> print(moment(6, 2.0, 1.0, 0.5, 1.0).round(6))
    51334.172917
    """
    return _evaluate("moment", (n, t, nu, a, b), marks, start, grad, out, workers)


@_documented
def joint_cumulant(
    times: ArrayLike,
    nu: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    marks: Any = None,
    start: ArrayLike = "empty",
    grad: bool = False,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """Return the joint cumulant of the counts ``X_t1, ..., X_tn``.

    Parameters
    ----------
    {times}
    {model}

    Examples
    --------
    >>> print(joint_cumulant([1.0, 2.0], 1.0, 0.5, 1.0).round(6))
    2.221403
    """
    return _evaluate("joint_cumulant", (times, nu, a, b), marks, start, grad, out, workers)


@_documented
def joint_moment(
    times: ArrayLike,
    nu: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    marks: Any = None,
    start: ArrayLike = "empty",
    grad: bool = False,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """Return ``E[X_t1 * ... * X_tn]``.

    Parameters
    ----------
    {times}
    {model}

    Examples
    --------
    >>> joint_moment([[1.0, 2.0], [2.0, 2.0]], 1.0, 0.5, 1.0).round(6)
    array([ 5.540047, 12.52076 ])
    """
    return _evaluate("joint_moment", (times, nu, a, b), marks, start, grad, out, workers)


@_documented
def intensity_cumulant(
    times: ArrayLike,
    nu: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    marks: Any = None,
    start: ArrayLike = "empty",
    grad: bool = False,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """Return the joint cumulant of the intensity at ``t1, ..., tn``.

    Parameters
    ----------
    {times}
    {model}

    Examples
    --------
    >>> print(intensity_cumulant([0, 0], 1.0, 0.5, 1.0, start="stationary").round(6))
    0.5
    """
    return _evaluate("intensity_cumulant", (times, nu, a, b), marks, start, grad, out, workers)


@_documented
def intensity_moment(
    times: ArrayLike,
    nu: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    marks: Any = None,
    start: ArrayLike = "empty",
    grad: bool = False,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """Return the mean of the product of the intensity at ``t1, ..., tn``.

    Parameters
    ----------
    {times}
    {model}

    Examples
    --------
    >>> print(intensity_moment([2.0], 1.0, 0.5, 1.0, start=10.0).round(6))
    4.943036
    """
    return _evaluate("intensity_moment", (times, nu, a, b), marks, start, grad, out, workers)


@_documented
def bin_cumulant(
    bins: ArrayLike,
    width: ArrayLike,
    nu: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    marks: Any = None,
    start: ArrayLike = "stationary",
    grad: bool = False,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """Return the joint cumulant of the counts in bins, by default of the stationary process.

    Parameters
    ----------
    {bins}
    {model}

    Examples
    --------
    >>> print(bin_cumulant([0, 0], 5.0, 1.0, 2.0, 3.0).round(4))
    111.1617
    """
    return _evaluate("bin_cumulant", (bins, width, nu, a, b), marks, start, grad, out, workers)


@_documented
def bin_moment(
    bins: ArrayLike,
    width: ArrayLike,
    nu: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    *,
    marks: Any = None,
    start: ArrayLike = "stationary",
    grad: bool = False,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """Return the mean of the product of the counts in bins, by default when stationary.

    Parameters
    ----------
    {bins}
    {model}

    Examples
    --------
    >>> bin_moment([0], 1.0, 1.0, 0.5, 1.0, grad=True)[1].round(6)
    array([ 2.,  4., -2.])
    """
    return _evaluate("bin_moment", (bins, width, nu, a, b), marks, start, grad, out, workers)


@_documented
def borel_cumulant(n: ArrayLike, mu: ArrayLike, *, marks: Any = None, out: Any = None) -> Any:
    """Return the ``n``-th cumulant of a cluster's total size, which has the Borel distribution.

    Parameters
    ----------
    {order}
    {borel}

    Examples
    --------
    >>> borel_cumulant([1, 2, 3], 0.5)
    array([ 2.,  4., 32.])
    """
    return _evaluate("borel_cumulant", (n, mu), marks, "empty", False, out, None)


@_documented
def borel_moment(n: ArrayLike, mu: ArrayLike, *, marks: Any = None, out: Any = None) -> Any:
    """Return the ``n``-th moment of a cluster's total size, which has the Borel distribution.

    Parameters
    ----------
    {order}
    {borel}

    Examples
    --------
    >>> borel_moment([1, 2, 3], 0.5)
    array([ 2.,  8., 64.])
    """
    return _evaluate("borel_moment", (n, mu), marks, "empty", False, out, None)
