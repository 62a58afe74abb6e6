import threading

import pandas as pd
import pytest

import pitwise
from support import write_case

PUBLISHED = ["ts", "vnd", "nf", "dls", "hh1", "hh2", "hh3"]


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    case = write_case(tmp_path_factory.mktemp("case"), "targets", "{ min = 2e5, max = 4.5e5 }")
    return pitwise.read(case)


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_method_improves_its_start_keeps_its_limit_and_repeats(mine, method):
    first, again = (pitwise.solve(mine, method, iterations=40, seed=3) for _ in range(2))
    assert first.summary["initial_objective"] < first.objective <= first.bound
    assert 0 < first.summary["iterations"] <= 40
    pd.testing.assert_frame_equal(first.schedule, again.schedule)


def test_a_hyper_heuristic_stops_at_the_papers_rule_and_records_its_operators(mine):
    result = pitwise.solve(mine, "hh3")
    assert result.operators["calls"].sum() == 1000 + 80 // 4
    assert result.operators["operator"].tolist() == [f"h{n}" for n in range(1, 25)]


def test_with_a_time_limit_a_hyper_heuristic_goes_on_unless_its_count_is_set(mine):
    def iterations(**parameters):
        stop = threading.Event()

        def stop_well_past_the_count(progress):
            if progress.stage == "searching" and progress.seconds > 3:
                stop.set()

        settings = {"time_limit": 600, "stop": stop, "on_progress": stop_well_past_the_count}
        result = pitwise.solve(mine, "hh3", parameters=parameters, **settings)
        return result.summary["iterations"], stop.is_set()

    assert iterations()[1]
    assert iterations(base_iterations=30) == (30 + 80 // 4, False)


def test_a_schedule_can_be_the_start(mine):
    first = pitwise.solve(mine, "vnd", init="lah")
    assert pitwise.solve(mine, "nf", init=first).summary["initial_objective"] == first.objective


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"parameters": {"alhpa": 1}}, "did you mean 'alpha'"),
        ({"parameters": {"alpha": "2"}}, "alpha: should be less than or equal to 1"),
        ({"parameters": {"tenure_min": 3}}, "tenure_min: is above tenure_max"),
        ({"init": "best"}, "neither a schedule nor a start"),
    ],
)
def test_bad_settings_are_named(mine, settings, cause):
    with pytest.raises(pitwise.InputError, match=cause):
        pitwise.solve(mine, "hh3", **settings)


@pytest.fixture(scope="module")
def routed(tmp_path_factory):
    return pitwise.read(write_case(tmp_path_factory.mktemp("case"), "destinations"))


@pytest.mark.parametrize("miner", ["mip", "rp"])
@pytest.mark.parametrize("planner", ["mip", "mcfp", "gd", "rd"])
def test_every_fix_and_optimize_pair_starts_alns(routed, miner, planner):
    result = pitwise.solve(routed, "alns", init=f"{miner}+{planner}", iterations=5)
    assert result.summary["initial_objective"] <= result.objective <= result.bound


@pytest.mark.parametrize(("method", "operators"), [("alns", 21), ("hh3", 26)])
def test_methods_on_destinations_improve_and_repeat(routed, method, operators):
    first, again = (pitwise.solve(routed, method, init="rp+rd", iterations=150) for _ in range(2))
    assert first.summary["initial_objective"] < first.objective == again.objective
    assert len(first.operators) == operators


def test_a_method_that_does_not_fit_is_refused_with_those_that_do(routed):
    with pytest.raises(pitwise.InputError, match=r"does not fit the destinations model.*alns"):
        pitwise.solve(routed, "nf")


def test_results_name_destinations_and_cut_offs(routed):
    result = pitwise.solve(routed, iterations=200)
    sent_to = result.destinations.set_index("block")
    likely = result.likely_destinations.set_index("block")
    assert sent_to.eq(likely["destination"], axis=0).mean(axis=1).to_numpy() == pytest.approx(
        likely["probability"]
    )
    mill = result.periods.query("place == 'mill'").pivot_table("p50", "period", "quantity")
    assert (mill["cu cut-off"].dropna() <= mill["cu grade"].dropna()).all()
