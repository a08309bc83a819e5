import numpy as np
import pytest
import torch
from scipy import signal

from sleepnet.core import SleepnetError
from sleepnet.nn.frontends import Gabor, Multitaper

FREQUENCIES = [2, 4, 6, 8, 10, 12, 14, 16]
each = pytest.mark.parametrize("kind", [Gabor, Multitaper])


@each
def test_mean_density_is_within_five_percent_of_welchs(kind):
    x = signal.lfilter([1, 0.8], 1, np.random.default_rng(0).normal(size=200_000))
    hertz, expected = signal.welch(x, 100, nperseg=50)
    found = kind(100, FREQUENCIES)(torch.tensor(x)[None]).exp().mean(-1)[0]
    np.testing.assert_allclose(found[1:], np.interp(FREQUENCIES, hertz, expected)[1:], rtol=0.05)


@each
def test_gradcheck_for_signal_and_every_parameter(kind):
    frontend = kind(40, [4, 8, 12], learnable=True).double()
    names, weights = zip(*frontend.named_parameters(), strict=True)

    def output(x, *values):
        return torch.func.functional_call(frontend, dict(zip(names, values, strict=True)), x)

    x = torch.randn(1, 60, dtype=torch.float64, requires_grad=True)
    assert len(weights) == 2 and torch.autograd.gradcheck(output, (x, *weights))


@each
@pytest.mark.parametrize("level", [0.0, 5.0])
def test_flat_signal_gives_finite_values_and_gradients(kind, level):
    frontend, x = kind(100, FREQUENCIES, learnable=True), torch.full((2, 3000), level)
    output = frontend(x.requires_grad_())
    output.sum().backward()
    assert all(
        t.isfinite().all() for t in (output, x.grad, *(p.grad for p in frontend.parameters()))
    )


@each
def test_spectra_stay_float32_under_autocast_and_fixed_means_no_parameters(kind):
    frontend, x = kind(100, FREQUENCIES), torch.randn(2, 3000)
    with torch.autocast("cpu", torch.bfloat16):
        mixed = frontend(x)
    assert torch.equal(mixed, frontend(x)) and not list(frontend.parameters())


@each
def test_responses_peak_at_the_frequencies(kind):
    peaks = kind(100, FREQUENCIES).responses(1000).argmax(1) / 10
    np.testing.assert_allclose(peaks, FREQUENCIES, atol=0.4)


@each
def test_a_frequency_past_nyquist_is_refused(kind):
    with pytest.raises(SleepnetError, match="between 0 and 25 Hz"):
        kind(50, [10, 30])


@pytest.mark.parametrize(("sfreq", "seconds"), [(100, 2), (207, 1), (128, 0.7)])
@pytest.mark.parametrize("samples", [3000, 1234])
def test_multitaper_gives_the_same_with_and_without_gradients(sfreq, seconds, samples):
    frontend = Multitaper(sfreq, FREQUENCIES, seconds, 2, hop_seconds=0.3, learnable=True)
    x = torch.randn(2, 3, samples, generator=torch.Generator().manual_seed(0)) + 3
    with torch.no_grad():
        frontend.taper_logits += torch.arange(3)
        predicting = frontend(x)
    torch.testing.assert_close(predicting, frontend(x), atol=1e-3, rtol=0)
