import pytest
import torch

from sleepnet.nn.reference import SleepReference, compare, own_spectrum, summarise

FREQUENCIES = torch.linspace(1, 30, 8)


def log_power(seed, epochs=300):
    return torch.randn(2, epochs, 8, 6, generator=torch.Generator().manual_seed(seed))


@pytest.mark.parametrize("causal", [False, True])
def test_means_and_deviations_hold_in_float32_at_any_gain(causal):
    summaries, mask = summarise(log_power(0) - 30), torch.ones(2, 300, dtype=torch.bool)
    summaries[:, :5], mask[:, :5] = 40.0, False
    reference = SleepReference(FREQUENCIES, causal)(summaries, mask)[:, -1]
    traits = summaries[:, 5:, 1:].double()
    deviation = (traits.var(1, correction=0) + 0.003).sqrt()
    expected = torch.cat([traits.mean(1), deviation], 1).float()
    torch.testing.assert_close(reference[:, 1:], expected, atol=2e-5, rtol=0)


def test_the_own_spectrum_owes_nothing_to_the_reference_or_to_gain():
    def seen(features, others):
        mask = torch.ones(2, 300, dtype=torch.bool)
        relative, scores = compare(
            features, SleepReference(FREQUENCIES, False)(summarise(others), mask)
        )
        return own_spectrum(relative.mean(-1), scores)

    features, tilt = log_power(0, 4), torch.arange(8.0)[:, None]
    torch.testing.assert_close(
        seen(features, log_power(1)), seen(features + 5, log_power(2) + tilt)
    )
    assert not torch.allclose(seen(features, log_power(1)), seen(features + tilt, log_power(1)))
