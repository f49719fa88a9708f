import json

import ptmoments as ptm
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::ptmoments.ResultWarning")

BELL = ptm.lose(ptm.State.noon(1), 0.8)
SEPARABLE = ptm.State.fock([(1, 1, 1)])
CLICKS = ptm.Apparatus(detector=ptm.Detector(max_count=1))


def records_of(state, protocol, apparatus=None):
    given = {"protocol": protocol, "apparatus": apparatus, "runs": 20000, "seed": 1}
    return [ptm.events(state, n, **given) for n in ((2, 3) if protocol == "fixed" else (None,))]


@pytest.mark.parametrize("protocol", ["fixed", "randomized"])
@pytest.mark.parametrize("honest", [True, False])
def test_certify_analyze_and_the_command_agree(shell, protocol, honest):
    records = records_of(BELL, protocol) if honest else records_of(SEPARABLE, protocol, CLICKS)
    for number, table in enumerate(records):
        table.to_csv(f"runs{number}.csv", index=False)
    printed = json.loads(shell(f"ptm analyze runs*.csv --protocol {protocol} --format json").stdout)
    verdict, result = (door(records, protocol=protocol) for door in (ptm.certify, ptm.analyze))
    assert (bool(verdict), verdict.contradicted) == (honest, not honest)
    for fields in (printed["rows"][0] | printed["meta"], dict(result.iloc[0]) | result.attrs):
        assert vars(verdict) == {name: fields[name] for name in vars(verdict)}


def test_the_apparatus_needs_no_expected_state_and_a_right_one_helps():
    records = records_of(BELL, "randomized")
    bare = ptm.certify(records, protocol="randomized")
    stated = {"apparatus": ptm.Apparatus(), "protocol": ptm.Randomized()}
    assert ptm.certify(records, **stated).p_value == bare.p_value
    few = records[0][:500]
    assert ptm.certify(few, expected=BELL, **stated).p_value < ptm.certify(few, **stated).p_value
    with pytest.raises(ptm.InputError, match="no valid test"):
        ptm.certify(records_of(SEPARABLE, "randomized", CLICKS), **stated | {"apparatus": CLICKS})


def test_a_studys_calibration_and_state_are_never_replaced():
    records, study = records_of(BELL, "randomized"), {"state": {"family": "noon", "photons": 1}}
    for more in ({"protocol": ptm.Randomized()}, {"apparatus": CLICKS}, {"expected": BELL}):
        with pytest.raises(ptm.InputError, match=f"^{next(iter(more))}: "):
            ptm.certify(records, study=study, **more)


def test_an_explicit_level_beats_the_studys_even_if_it_is_the_default():
    records = records_of(BELL, "fixed")
    five_sigma, loose = ptm.certify(records).level, {"set": {"measure.level": 0.05}}
    assert ptm.certify(records, expected=BELL, **loose).level == 0.05
    assert ptm.certify(records, expected=BELL, level=five_sigma, **loose).level == five_sigma


def test_blocks_bring_their_assumption():
    runs = ptm.sample_patterns(ptm.State.noon(1), runs=2000, seed=1, protocol="randomized")
    for blocks in (False, True):
        verdict = ptm.certify(runs, protocol="randomized", blocks=blocks)
        assert any("in blocks" in line for line in verdict.assumptions) == blocks


def test_the_error_of_the_dark_counts_reaches_the_study():
    with pytest.raises(ptm.InputError, match="calibration.dark_error"):
        ptm.plan(ptm.State.noon(1), protocol=ptm.Randomized(dark_error=-1))


def test_states_beyond_the_copies_of_a_run_are_not_dropped_in_silence():
    states = [ptm.State.noon(2)] * 3 + [ptm.State.noon(1)] * 997
    with pytest.warns(ptm.ResultWarning, match="first 3 of these 1000 .* `states=`"):
        ptm.sample(states, runs=10, seed=1)
