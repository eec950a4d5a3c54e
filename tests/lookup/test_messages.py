import pickle

import pytest

from critcorr.messages import for_shell, function, joined, option


@pytest.mark.parametrize(
    ("message", "python", "shell"),
    [
        (option("n_resamples"), "n_resamples", "--n-resamples"),
        (option("period", 365.25), "period=365.25", "--period 365.25"),
        (option("trend", "ct"), "trend='ct'", "--trend ct"),
        (option("prewhiten", True), "prewhiten=True", "--prewhiten"),
        (option("check", False), "check=False", "--no-check"),
        (option("band", (24, None)), "band=(24, None)", "--band 24:"),
        ("use " + function("trend_test") + ".", "use trend_test.", "use `critcorr trend`."),
        (joined(" or ", ["a", option("lag", 1)]), "a or lag=1", "a or --lag 1"),
    ],
)
def test_one_wording_has_two_spellings(message, python, shell):
    error = pickle.loads(pickle.dumps(ValueError(message)))
    assert (str(error), for_shell(error)) == (python, shell)


def test_a_users_own_text_is_never_respelled():
    assert for_shell("column 'period=12': " + option("lag")) == "column 'period=12': --lag"
