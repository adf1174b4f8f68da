from pathlib import Path

import pytest


@pytest.mark.slow
def test_the_paper_is_reproduced(tiadc):
    found = tiadc("paper", "-o", "out", "--json").json
    ours = {row["name"]: row["ours"] for row in found["results"]}

    def matching(*words):
        return [value for name, value in ours.items() if all(word in name for word in words)]

    assert matching("Fig. 8")[:3] == pytest.approx([49.76, 50.05, 61.96], abs=0.1)
    assert ours["Fig. 8: image after (dBc)"] < -92
    assert matching("Fig. 9", "before") == pytest.approx([-50, -39], abs=0.3)
    assert max(matching("Fig. 9", "after")) < -90
    assert matching("Fig. 10")[:2] == [pytest.approx(0.02, abs=2e-4), pytest.approx(0.02, abs=4e-3)]
    assert matching("Fig. 11") == sorted(matching("Fig. 11"))
    assert matching("Fig. 12")[0] >= 60
    assert matching("Hann taps") == [29, 47, 67, 123]
    assert matching("minimax taps") == [19, 27, 35, 43]
    assert max(matching("loss at")) < 0.15
    assert [Path(path).read_bytes()[1:4] for path in found["figures"]] == [b"PNG"] * 5
    assert tiadc("paper", "-o", "out").status == 2
