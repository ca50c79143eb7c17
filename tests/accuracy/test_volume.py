import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from clusroc.accuracy import fractions, volume
from tests import textbook

means = st.lists(st.sampled_from([0.0, 1.0]) | st.floats(-3, 3), min_size=3, max_size=3).map(np.array)
sds = st.lists(st.floats(0.3, 3), min_size=4, max_size=4).map(np.array)


@given(means, sds)
def test_the_closed_form_matches_quadrature(means, sds):
    assert volume.ordering_probability(means, sds[1:] ** 2) == pytest.approx(
        textbook.ordered(means, sds[1:] ** 2), abs=1e-9
    )


@settings(max_examples=15)
@given(means, sds, st.lists(st.integers(1, 30), min_size=2, max_size=5))
def test_the_vus_matches_simulation_from_its_definition(means, sds, sizes):
    generator, n_triples = np.random.default_rng(0), 200_000
    clusters = generator.choice(len(sizes), (n_triples, 3), p=np.divide(sizes, sum(sizes)))
    effects = np.take_along_axis(generator.normal(0, sds[0], (n_triples, len(sizes))), clusters, axis=1)
    ranked = (np.diff(effects + generator.normal(means, sds[1:], (n_triples, 3))) > 0).all(axis=1)
    vus = volume.component_probabilities(means, sds) @ volume.component_weights(np.array(sizes))
    assert vus == pytest.approx(ranked.mean(), abs=4 * 0.5 / np.sqrt(n_triples))


@given(means, sds)
def test_the_components_derivatives(means, sds):
    numerical = textbook.numerical_jacobian(
        lambda x: volume.component_probabilities(x[:3], x[3:]), np.r_[means, sds]
    )
    assert_allclose(volume.component_gradients(means, sds), numerical, atol=1e-7)


@given(means, sds, st.floats(-2, 2), st.floats(0.01, 3))
def test_the_fractions_and_their_derivatives(means, sds, low, gap):
    x = np.r_[low, low + gap, means, sds[1:]]
    numerical = textbook.numerical_jacobian(lambda x: textbook.tcfs(x[:2], x[2:5], x[5:]), x)
    assert_allclose(
        fractions.class_fractions(x[:2], means, sds[1:]), textbook.tcfs(x[:2], means, sds[1:]), atol=1e-14
    )
    assert_allclose(fractions.fraction_gradients(x[:2], means, sds[1:]), numerical, atol=1e-7)
