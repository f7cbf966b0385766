"""JAX with several devices, strict settings and little memory, and the handlers' version."""

import ctypes
import re
import sys
from pathlib import Path

import jax
import jaxlib
import numpy as np
import pytest

import hawkes_moments as hm
from hawkes_moments import Count, _kernels, jax_api

SHARDED = """
import jax, numpy as np
jax.config.update("jax_num_cpu_devices", 2)
jax.config.update("jax_enable_x64", True)
from jax.sharding import PartitionSpec as P
from hawkes_moments import Count, jax_api

mesh = jax.make_mesh((2,), ("i",), axis_types=(jax.sharding.AxisType.Auto,))
pair, steady = [Count(0, 1, 0), Count(0, 2, 1)], {"start": "stationary", "inhibition": True}
for function in (
    lambda a, x: jax_api.cumulant(2, x, 1.0, a, 1.0).sum(),
    lambda a, x: jax_api.bin_moment([0, 1], 1.0, x, a, 1.0).sum(),
    lambda a, x: jax_api.model_cumulant(x[0], a, 1.0, Count(0, 1), Count(0, 1)),
    lambda a, x: jax_api.model_bin_cumulant([1, x[0]], a * np.eye(2), 1, [0, 1], 1).sum(),
    lambda a, x: jax_api.model_moment([1, x[0]], a * np.ones((2, 2)), 2.0, *pair),
    lambda a, x: jax_api.model_cumulant([1, 1], [[a, -x[0]], [1, a]], 1.0, *pair, **steady),
):
    x, places = np.array([1.0, 2.0]), {"in_specs": (P(), P("i")), "out_specs": P()}
    total = jax.shard_map(lambda a, x: jax.lax.psum(function(a, x), "i"), mesh=mesh, **places)
    expected = jax.value_and_grad(lambda a: function(a, x[:1]) + function(a, x[1:]))(0.5)
    for transform in jax.jit, lambda f: f:
        np.testing.assert_allclose(transform(jax.value_and_grad(total))(0.5, x), expected, 1e-13)
    print(expected[1])
"""


def test_each_shard_has_its_own_slope(python):
    assert float(python(SHARDED).split()[0]) == pytest.approx(12.122, abs=1e-3)


@pytest.mark.parametrize(
    ("rates", "options"),
    [
        ((1.0, 0.5, 1.0), {}),
        ((np.ones(2), np.array([[0.5, -0.1], [0.2, 0.1]]), np.ones((2, 1))), {"inhibition": True}),
    ],
)
def test_no_rank_is_promoted(rates, options):
    factors = np.array([1.0, 2.0]) * Count(0, [[1.0], [2.0], [3.0]]), Count(0, 4.0)

    def total(*rates):
        return jax_api.model_cumulant(*rates, *factors, start="stationary", **options).sum()

    with jax.enable_x64(True), jax.numpy_rank_promotion("raise"):
        found = jax.grad(total, 1)(*rates)
    expected = hm.Model(*rates, **options).cumulant(*factors, start="stationary", grad=True)[1]
    np.testing.assert_allclose(found, expected.a.sum(axis=(0, 1)), 1e-12)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_no_memory_is_an_error_and_not_nan(python):
    code = """
import resource, jax, numpy as np
from hawkes_moments import Count, jax_api
nu, a = np.ones(1000), np.eye(1000) / 2
call = jax.jit(lambda a: jax_api.model_cumulant(nu, a, 1.0, Count(0, 1))).lower(a).compile()
call(-a).block_until_ready()
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 6 * 10**7, resource.RLIM_INFINITY))
print(call(a))
"""
    assert "hawkes_moments found no memory" in python(code, status=1)


@pytest.mark.parametrize("handler", _kernels.XLA_HANDLERS.values())
def test_the_handlers_declare_the_highest_version_that_xla_takes(handler):
    header = Path(jaxlib.__file__).with_name("include") / "xla/ffi/api/c_api.h"
    installed = int(re.search(r"#define XLA_FFI_API_MINOR (\d+)", header.read_text())[1])
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    call = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(pointer_of(handler, None))
    for own, expected in (installed, min(installed, 5)), (5, 5), (9, 5):
        metadata, api = np.zeros((2, 8), np.uint64)
        api[4:5].view(np.int32)[:] = 0, own
        extension = np.array([32, 1, 0, metadata.ctypes.data], np.uint64)
        frame = np.array([0, extension.ctypes.data, api.ctypes.data, *[0] * 20], np.uint64)
        assert call(frame.ctypes.data) is None
        assert metadata[3:4].view(np.int32).tolist() == [0, expected]
