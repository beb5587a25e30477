"""How a tutorial is compared with a run. scripts/manual does the rest."""

from scripts.docs.tutorials import as_printed


def test_a_tutorial_may_show_other_numbers_than_the_run_but_no_other_words():
    output = "Reading.\nholling2 leads by\n  12.5 (9–14).\nMore.\nDone in 3 s."
    assert as_printed("holling2 leads by 3 (1–4).\n…\nDone\n", output) == "holling2 leads by\n  12.5 (9–14).\n…\nDone\n"
    assert as_printed("ratio2 leads by 3", output) is None
    assert as_printed("Done\n…\nMore", output) is None
