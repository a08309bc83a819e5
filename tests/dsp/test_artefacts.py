import torch

from sleepnet.dsp.artefacts import bad_channels, blank, gangstad_mask, luster_artefacts
from sleepnet.dsp.average import common_average


def test_each_of_lusters_rules_on_both_sides_of_its_threshold():
    time = torch.arange(2500) / 250
    wave, step = torch.sin(2 * torch.pi * time), (time > 5).float()
    cases = [
        (990 * wave, False),
        (1010 * wave, True),
        (1900 * time, False),
        (2100 * (time - 4.5).clamp(0, 0.9) / 0.9, True),
        (390 * step, False),
        (410 * step, True),
        (5.5 * wave, False),
        (4.5 * wave, True),
    ]
    windows, expected = zip(*cases, strict=True)
    assert luster_artefacts(torch.stack(windows)[None], 250).tolist() == [list(expected)]


def test_gangstads_mask_is_blanked_without_an_edge():
    x = torch.full((1, 400), 100.0)
    x[0, 200:210] = -301
    blanked = blank(x, gangstad_mask(x), 200)[0]
    assert gangstad_mask(x).sum() == 10 and not blanked[200:210].any()
    assert blanked.diff().abs().max() < 5 and (blanked[:180] == 100).all()


def test_a_gap_does_not_make_channels_bad():
    usable = torch.tensor([[1, 1, 1, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0, 0], [1, 0, 0, 0, 0, 0, 0]])
    assert bad_channels(usable.bool()).tolist() == [False, False, True]


def test_the_common_average_leaves_out_unusable_windows():
    x = torch.randn(3, 2, 10)
    result = common_average(x, torch.tensor([[True, True], [True, True], [True, False]]))
    torch.testing.assert_close(result[:, 0], x[:, 0] - x[:, 0].mean(0))
    torch.testing.assert_close(result[:, 1], x[:, 1] - x[:2, 1].mean(0))
