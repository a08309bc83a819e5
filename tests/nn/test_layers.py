import pytest
import torch
from torch.nn import functional

from sleepnet.nn.encoders.layers import SELU, Halve, PoolingFirst, maximum


@pytest.mark.parametrize("shape", [(2, 3, 4, 6), (1, 2, 5, 7), (1, 1, 2, 3)])
@pytest.mark.parametrize("learning", [False, True])
def test_the_layers_equal_torchs(shape, learning):
    x = 5 * torch.randn(shape, generator=torch.Generator().manual_seed(0))
    before = x.clone()
    x.requires_grad_(learning)
    assert torch.equal(Halve()(x), functional.max_pool2d(x, 2))
    torch.testing.assert_close(SELU()(x), functional.selu(x), atol=1e-6, rtol=1e-6)
    assert torch.equal(x, before)


def test_the_compiled_maximum_finds_its_place_by_index_and_not_by_value():
    x = torch.tensor([[1.0, 3.0, 3.0], [5.0, -1.0, 2.0]], requires_grad=True)
    peaks = torch.compile(maximum, backend="eager")(x)
    assert peaks.tolist() == maximum(x).tolist() == [3.0, 5.0]
    peaks.sum().backward()
    assert x.grad.tolist() == [[0, 1, 0], [1, 0, 0]]  # a search by value would share a tie


def test_pooling_first_predicts_in_pieces_what_it_gives_whole():
    torch.manual_seed(0)
    layers = [torch.nn.Conv2d(2, 8, 3), Halve(), torch.nn.BatchNorm2d(8)]
    x, sizes = torch.randn(100, 2, 24, 60), []
    whole = torch.nn.Sequential(*layers)(x)
    layers[0].register_forward_hook(lambda _, inputs, output: sizes.append(len(output)))
    with torch.no_grad():
        torch.testing.assert_close(PoolingFirst(*layers)(x), whole)
    assert len(sizes) > 1 and sum(sizes) == 100
