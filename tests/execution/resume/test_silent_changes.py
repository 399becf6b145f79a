import warnings

import numpy as np
import pytest

from swarmops import Choice, minimize


class Alloy:
    def __init__(self, density):
        self.mass = density

    def __call__(self):
        return self.mass


@pytest.mark.parametrize("options", [[Alloy(1), Alloy(5)], [lambda: 1, lambda: 5]])
def test_options_in_another_order_are_refused(options, tmp_path):
    def run(*order):
        settings = {"max_evaluations": 4, "recheck": False, "checkpoint": tmp_path / "run"}
        return minimize(lambda p: p["option"](), {"option": Choice(*order)}, "rnd", **settings)

    assert run(*options) == run(*options)
    with pytest.raises(ValueError, match="options of 'option' in another order"):
        run(*options[::-1])


def warns_after_edit(shift, noise, noisy, seed, path):
    rng = np.random.default_rng(seed)
    options = {"noisy": noisy, "max_evaluations": 40, "seed": seed, "checkpoint": path}
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        for centre in 0, shift:

            def cost(x, centre=centre):
                return np.sum((x - centre) ** 2) + noise(rng)

            minimize(cost, [(-5, 5)] * 2, "lus", **options)
    return any("changed" in str(each.message) for each in said)


@pytest.mark.parametrize(("size", "noisy"), [(1e-9, False), (0.01, True), (0, True)])
def test_an_edit_shows_through_noise(size, noisy, tmp_path):
    assert warns_after_edit(3, lambda rng: size * rng.normal(), noisy, 1, tmp_path / "run")


@pytest.mark.slow
@pytest.mark.parametrize(
    "noise", [lambda rng: 9 * rng.normal(), lambda rng: -99 * (rng.random() < 0.05)]
)
def test_noise_alone_is_not_taken_for_one(noise, tmp_path):
    assert not any(warns_after_edit(0, noise, True, s, tmp_path / str(s)) for s in range(12))
