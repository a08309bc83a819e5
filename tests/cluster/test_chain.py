import itertools

import pytest
import torch

from sleepnet.cluster.batching import seeded
from sleepnet.cluster.chain import forward_backward, sample_path, state_probabilities, viterbi


def random_chain(time, states, spread=1.0):
    generator = torch.Generator().manual_seed(time * 10 + states)

    def noise(*shape):
        return torch.randn(*shape, generator=generator, dtype=torch.float64)

    return (
        noise(states).log_softmax(-1),
        noise(states, states).log_softmax(-1),
        spread * noise(time, states),
    )


def every_path(initial, transition, emission):
    time, states = emission.shape
    paths = torch.tensor(list(itertools.product(range(states), repeat=time)))
    scores = initial[paths[:, 0]] + transition[paths[:, :-1], paths[:, 1:]].sum(-1)
    return paths, scores + emission[torch.arange(time), paths].sum(-1)


@pytest.mark.parametrize("time", [1, 2, 3, 5, 6, 7])
@pytest.mark.parametrize(("states", "spread"), [(2, 1.0), (5, 1.0), (3, 2000.0)])
def test_messages_and_best_path_match_enumeration(time, states, spread):
    initial, transition, emission = random_chain(time, states, spread)
    transition[-1, 0] = -torch.inf if spread == 1 else -150
    paths, scores = every_path(initial, transition, emission)
    members = torch.nn.functional.one_hot(paths, states).double()
    weights = scores.softmax(0)

    posterior = forward_backward(initial, transition, emission)
    torch.testing.assert_close(posterior.log_likelihood, scores.logsumexp(0))
    torch.testing.assert_close(posterior.states, torch.einsum("p,ptk->tk", weights, members))
    pairs = torch.einsum("p,pti,ptj->ij", weights, members[:, :-1], members[:, 1:])
    torch.testing.assert_close(posterior.transitions, pairs)

    path, score = viterbi(initial, transition, emission)
    assert path.tolist() == paths[scores.argmax()].tolist()
    torch.testing.assert_close(score, scores.max())


def test_sampled_paths_follow_the_posterior():
    initial, transition, emission = random_chain(5, 2)
    _, scores = every_path(initial, transition, emission)
    with seeded(0, emission.device):
        paths = sample_path(initial, transition, emission.expand(20000, -1, -1))
    shares = torch.bincount(paths @ torch.tensor([16, 8, 4, 2, 1]), minlength=32) / len(paths)
    assert (shares - scores.softmax(0)).abs().max() < 0.01


def test_ties_still_give_a_possible_path():
    alternate = torch.tensor([[0.0, 1.0], [1.0, 0.0]]).log()
    path, _ = viterbi(torch.zeros(2), alternate, torch.zeros(11, 2))
    assert (path.diff() != 0).all()


def test_a_batch_equals_its_members():
    initial, transition, emission = random_chain(37, 3)
    batch = torch.stack([emission, emission.flip(0)])
    torch.testing.assert_close(
        forward_backward(initial, transition, batch).states[1],
        forward_backward(initial, transition, batch[1]).states,
    )
    assert viterbi(initial, transition, batch)[0][1].equal(
        viterbi(initial, transition, batch[1])[0]
    )


@pytest.mark.parametrize("operation", [forward_backward, viterbi, sample_path])
def test_runs_on_the_device_of_its_input(operation):
    result = operation(*(term.to("meta") for term in random_chain(9, 3)))
    assert result[0].device.type == "meta"


@pytest.mark.parametrize("time", [1, 2, 5])
def test_moves_that_change_with_time_equal_every_path(time):
    likelihood = random_chain(time, 5)[2].exp()
    likelihood[-1, 1:] = 0  # a scored window
    moves = torch.stack([random_chain(step + 1, 5)[1].exp() for step in range(time)])
    paths, windows = torch.tensor([*itertools.product(range(5), repeat=time)]), torch.arange(time)
    weights = likelihood[windows, paths].prod(-1)
    weights *= moves[windows[1:], paths[:, :-1], paths[:, 1:]].prod(-1)
    expected = (torch.eye(5)[paths] * weights[:, None, None]).sum(0) / weights.sum()
    torch.testing.assert_close(state_probabilities(likelihood, moves), expected)
