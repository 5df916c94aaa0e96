from tests.fuzz.seeds import seeds
from tests.fuzz.target import trial


def test_every_seed_passes():
    found = list(seeds())
    assert len(found) > 500
    for seed in found:
        trial(seed)
