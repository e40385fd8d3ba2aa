import numpy as np
import pytest

from poliastro_gem10.environment.atmosphere.matrix_product import in_panels, product


@pytest.mark.parametrize("rows", [0, 1, 4, 7])
def test_the_product_is_numpys_and_a_row_has_the_same_bits_alone(rows):
    rng = np.random.default_rng(rows)
    a, b = rng.normal(size=(rows, 13)), rng.normal(size=(13, 48))
    found = product(a, in_panels(b))
    np.testing.assert_allclose(found, a @ b, rtol=0, atol=1e-13)
    for row, expected in zip(a, found, strict=True):
        np.testing.assert_array_equal(product(row[None], in_panels(b))[0], expected)
