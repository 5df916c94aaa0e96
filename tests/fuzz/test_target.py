from tests.fuzz.seeds import seeds
from tests.fuzz.target import trial


def test_the_seeds_pass(whole_corpus):
    found = list(seeds())
    assert len(found) > 500
    for seed in found if whole_corpus else found[::17]:
        trial(seed)
