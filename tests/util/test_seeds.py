import hashlib
import itertools

from simstudy.util.seeds import seed_for


def test_every_part_of_a_seed_s_name_changes_it():
    names = list(itertools.product((0, 1), ("fit", "series"), ("holling2", "ratio2"), (0, 1, 0.1)))
    assert len({seed_for(*each) for each in names}) == len(names)


def test_seeds_stay_as_stored_runs_had_them():
    assert seed_for(3, "fit", 0.5) == int(hashlib.sha256(b'[3, "fit", 0.5]').hexdigest()[:32], 16)
