"""The benchmark's NumPy baseline gives the core's answers, so its ratios compare like with like."""

import numpy as np
import pytest

import links
import numpy_baseline
import syncbound as sb
from common import assert_near


@pytest.mark.parametrize("receiver", links.RECEIVERS)
def test_the_baseline_has_the_same_average_as_the_sampler(receiver):
    link = links.table_link(4, receiver).replace(data_interference=True)
    errors = numpy_baseline.packets(link, -2, 0.5, 10_000, np.random.default_rng(0))
    estimate = sb.error_probability(link, -2, s=0.5)
    assert_near(estimate, errors.mean(), errors.std() / np.sqrt(errors.size))


@pytest.mark.parametrize("joint", [True, False])
def test_each_stage_of_the_baseline_matches_the_core(joint):
    link = links.USUAL.replace(sync="joint" if joint else "per_block")
    received = sb.receive_pilots(link, -2, 50)
    options = {"upsampling": link.upsampling, "joint": joint}
    results = []
    for module in (sb, numpy_baseline):
        found = module.synchronize(received.samples, received.pilots, max_delay=12, **options)
        bound = module.cramer_rao(received.pilots, received.gain, received.delay, **options)
        channels = received.gain, found.gain, found.delay - received.delay
        errors = module.conditional_error(link, -2, *channels, s=0.5)
        results.append([found.delay, found.gain, bound.delay, bound.gain, bound.fisher, errors])
    for core, baseline in zip(*results, strict=True):
        np.testing.assert_allclose(core, baseline, rtol=1e-5, atol=1e-12)
