from collections import Counter

import pytest

from cachefleet.runtime.noise import LinkFaults, Noise, mix

KEYS = {receiver: mix(receiver) for receiver in range(1, 21)}
TICKS = 1000
SENT = TICKS * len(KEYS)


def heard(noise, seed=1):
    """(tick sent, receiver, ticks taken) for a broadcast at each tick."""
    radio = LinkFaults(noise, seed)
    return [(t, receiver, due - t) for t in range(TICKS) for receiver, due in radio.deliveries(t, 0, 0, KEYS)]


def test_loss_has_its_rate_and_strikes_neighbours_independently():
    got = {(tick, receiver) for tick, receiver, _ in heard(Noise(loss=0.3))}
    assert len(got) / SENT == pytest.approx(0.7, abs=0.01)
    both = sum((tick, r) in got and (tick, r + 1) in got for tick in range(TICKS) for r in range(1, 20))
    assert both / (19 * TICKS) == pytest.approx(0.49, abs=0.015)


def test_delay_is_uniform_over_its_range():
    delays = Counter(taken for *_, taken in heard(Noise(delay=(1, 3))))
    assert {taken: round(count / SENT, 1) for taken, count in delays.items()} == {2: 0.3, 3: 0.3, 4: 0.3}


def test_duplicates_and_reordering_have_their_rates():
    assert len(heard(Noise(duplicate=0.1))) / SENT == pytest.approx(1.1, abs=0.01)
    assert sum(taken > 1 for *_, taken in heard(Noise(reorder=0.2))) / SENT == pytest.approx(0.2, abs=0.01)


def test_a_link_s_own_loss_holds_one_way():
    radio = LinkFaults(Noise(links=[(0, 1, 1.0)]), 1)
    assert radio.deliveries(5, 0, 0, {1: mix(1), 2: mix(2)}) == [(2, 6)]
    assert radio.deliveries(5, 1, 0, {0: mix(0)}) == [(0, 6)]


def test_bursts_lose_whole_stretches():
    got = {(tick, receiver) for tick, receiver, _ in heard(Noise(burst_share=0.2, burst_length=10))}
    lost = [(tick, r) for tick in range(TICKS) for r in KEYS if (tick, r) not in got]
    assert len(lost) / SENT == pytest.approx(0.2, abs=0.03)
    assert sum((tick + 1, r) not in got for tick, r in lost) / len(lost) > 0.88


def test_outcomes_depend_on_the_seed_and_not_on_who_else_is_addressed():
    noise = Noise(loss=0.5, delay=(0, 3))
    assert heard(noise) == heard(noise) != heard(noise, seed=2)
    radio = LinkFaults(noise, 1)
    alone = [one for receiver, key in KEYS.items() for one in radio.deliveries(7, 0, 0, {receiver: key})]
    assert alone == radio.deliveries(7, 0, 0, KEYS)


@pytest.mark.parametrize("count", [1, 2, 128, 129, 700])
@pytest.mark.parametrize("tick", [0, 977, 1 << 30])
def test_draws_made_together_are_those_made_one_by_one(count, tick):
    faults = LinkFaults(Noise(loss=0.1), seed=-5)
    sent = [(1409 * n, n % 3) for n in range(count)]
    together = faults.draws(tick, [sender << 16 | number for sender, number in sent])
    assert list(together) == [faults.draw(tick, *each) for each in sent]
