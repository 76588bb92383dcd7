"""Profile files as `driver_profile` reads them."""

import json

import pytest

from risk_planner.parameters import ParameterError
from risk_planner.plugins import find_profile
from risk_planner.prediction.motion_model import USUAL_MOTIONS
from risk_planner.prediction.profile import USUAL_STYLES, EventRates
from risk_planner.prediction.profile_file import DEFAULT_FILE, write_profile


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "drivers.json"
    write_profile(path, USUAL_STYLES, EventRates(0.01, 0.02), USUAL_MOTIONS, {})
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_however_it_was_saved(file, encoding):
    text = file.read_text().replace("{}", '{"credit": "München"}')
    file.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    profile = find_profile(str(file))
    assert (profile.styles, profile.events[:2]) == (USUAL_STYLES, (0.01, 0.02))
    assert profile.motions == USUAL_MOTIONS


def test_a_profile_is_another_only_once_its_file_changes(file):
    first = find_profile(str(file))
    assert find_profile(str(file)) is first
    write_profile(file, USUAL_STYLES[:1], EventRates(), USUAL_MOTIONS, {})
    assert find_profile(str(file)).styles == USUAL_STYLES[:1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 2', '"version": 3', "version 3, and this release reads up to version 2"),
        ('"rider"', '"cyclist"', "motions must be an object with vehicle, rider, pedestrian"),
        ('"tail": 3.0', '"tail": 1', "motions.pedestrian.tail"),
        ('"version": 2,', "", "not from `risk-planner fit`"),
        ('"time_gap": 1.2', '"time_gap": 1,2', "damaged.*line 8"),
        ('"time_gap": 1.2', '"time_gap": -1', r"styles\[0\].time_gap must be .* 0.1 to 5"),
        ('"time_gap": 1.2', '"time_gap": NaN', "must be finite"),
        ('"time_gap": 1.2', '"time_gap": "1.2"', "must be a number"),
        ('"time_gap": 1.2', '"timegap": 1.2', "did you mean 'time_gap'"),
        ('"time_gap": 1.2,', "", "lacks time_gap"),
        ('"time_gap": 1.2', '"time_gap": 1.2, "time_gap": 2', "given twice"),
        ('"cut_in": 0.02', '"cut_in": 2', "events.cut_in"),
    ],
)
def test_a_fault_is_named_with_its_file(file, old, new, cause):
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(ParameterError, match=f"drivers.json: .*{cause}"):
        find_profile(str(file))


def test_a_missing_file_and_weights_of_zero_are_refused(file):
    with pytest.raises(ParameterError, match="no such file"):
        find_profile(str(file.with_name("other.json")))
    write_profile(
        file, [USUAL_STYLES[0]._replace(at_junctions=0.0)], EventRates(), USUAL_MOTIONS, {}
    )
    with pytest.raises(ParameterError, match="at_junctions must be above 0"):
        find_profile(str(file))


def test_the_default_is_fitted_and_credits_its_data():
    sources = json.loads(DEFAULT_FILE.read_text())["fitted_to"]
    assert find_profile("human").styles == find_profile(str(DEFAULT_FILE)).styles != USUAL_STYLES
    assert find_profile("human").motions.pedestrian != USUAL_MOTIONS.pedestrian
    assert all(name in sources["credit"] for name in ("NGSIM", "MONA", "SinD"))
