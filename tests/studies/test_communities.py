"""Analyses, checks, plans and simulation studies of any system."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import InputError, System
from simstudy.comparison.explanations import Explanation
from simstudy.models.library import named, systems
from simstudy.simulation.complications import built_in_explanations
from simstudy.simulation.persistence import Persistent
from simstudy.simulation.sampling import rules_of
from simstudy.simulation.world import World
from simstudy.util.seeds import rng_from

TIMES = np.arange(25.0)
GENERIC = ("crowding", "hidden_predator", "seasonality", "trend")
BRIEF = ("calibration.samples=19", "posterior.draws=0", "fit.effort=standard", "cluster=serial")


def test_the_generic_explanations_apply_to_every_system_and_the_others_to_none():
    with_a_z = System("npz", {"P": "r*P - a*P*Z", "Z": "e*a*P*Z - m*Z"})
    for system in (*systems().values(), with_a_z):
        for name, complication in built_in_explanations().items():
            explanation = Explanation(name, complication)
            is_limited = name == "crowding" and (len(system.states) == 1 or system.name.endswith("competition"))
            assert explanation.applies_to(system) == (name in GENERIC and not is_limited)
            if explanation.applies_to(system):
                added = set(explanation.added_to(system).parameters) - set(system.parameters)
                assert added == set(explanation.fitted_names(system).values())


@pytest.mark.parametrize("law", [{"changes": {"N": "r * N"}}, {"steps": {"N": "exp(r) * N"}}])
def test_self_limitation_gives_exponential_growth_a_capacity(law):
    world = World(System("free", **law), {"r": 1.0, "N0": 10.0}, 20, (100.0,))
    crowded = world.complicated(built_in_explanations()["crowding"], strength=10)
    assert crowded.smooth_path(TIMES)[-1, 0] == pytest.approx(1 / crowded.parameters["crowding_N"], rel=1e-4)


def test_truths_come_from_the_stated_ranges_and_all_their_species_persist():
    ranges = {"r1": (0.5, 1), "r2": (0.5, 1), "K1": (100, 100), "K2": (100, 100), "a12": (0.2, 3), "a21": (0.2, 3)}
    keys = {"ranges": ranges | {"N10": (2, 5), "N20": (2, 5)}, "persist_for": 100, "equilibrium": "stable"}
    rules = Persistent(**vars(rules_of("persistent")) | keys)
    worlds = [rules.world(named("competition"), rng_from(seed)) for seed in range(20)]
    assert all(low <= world.parameters[name] <= high for world in worlds for name, (low, high) in rules.ranges.items())
    assert all(max(world.parameters["a12"], world.parameters["a21"]) < 1 for world in worlds)
    assert max(world.draws for world in worlds) > 1


def test_a_verdict_among_maps_is_the_same_from_python_and_from_its_store(cli, no_figures):
    series = simstudy.simulate("ricker", {"r": 2.3, "K": 100, "N0": 5}, TIMES, sigma=0.05, cv=0.05)
    pd.DataFrame({"generation": TIMES, "beetles": series.readings[:, 0]}).to_csv("beetles.csv", index=False)
    rivals = ("models=[ricker,beverton_holt]", "explanations=[trend,delay]")
    status, output, _ = cli("+experiment=analyse", "data.path=beetles.csv", *rivals, *BRIEF, "output=out")
    said = " ".join(output.split())
    assert status == 0 and "Verdict: ricker" in said and "a delay did not apply to ricker or beverton_holt" in said
    assert "Verdict: ricker" in cli("+experiment=report", "output=out")[1]
    settings = {"calibration": {"samples": 19}, "posterior": {"draws": 0}, "effort": "standard", "cluster": "serial"}
    result = simstudy.analyse(series, ["ricker", "beverton_holt"], explanations=["trend", "delay"], **settings)
    assert result.explanations().explanation.tolist() == ["trend", "trend"]
    stored = simstudy.open_results("out")
    assert result.summary().aicc.tolist() == pytest.approx(stored.aicc.values.ravel())
    with pytest.raises(InputError, match="reading prey matches no state"):
        simstudy.analyse(simstudy.Series(TIMES, TIMES + 1, TIMES + 1), ["ricker", "beverton_holt"])


@pytest.mark.slow
def test_gause_s_jars_go_from_the_file_to_a_report(cli, shared):
    data = f"data.path={shared}/data/gause_1934_science_f02_03.rda", "data.jar=Treatment"
    names = "data.counted={N1:Volume_Species1,N2:Volume_Species2}", "models=[no_competition,competition]"
    status, output, _ = cli("+experiment=analyse", *data, *names, *BRIEF, "explanations=[]", "output=out")
    assert status == 0 and "Verdict: competition" in output
    assert simstudy.open_results("out").species.values.tolist() == ["N1", "N2"]


def test_a_study_of_a_system_in_a_file_with_additive_errors_and_a_hidden_state(cli, no_figures):
    Path("mine.yaml").write_text("changes:\n  N: r * N * food\n  food: -r * N * food / K\nbounds:\n  food0: [1, 1]\n")
    keys = (
        "sampling=persistent sampling.ranges={r:[0.4,0.8],K:[50,100],N0:[2,4]} design.counted=[N] noise.cv=0 noise.sd=1"
    )
    study = ("models=[gompertz,mine.yaml]", "methods=[likelihood,x2_omega]", *keys.split(), "noise.sigma=0.01")
    assert cli(*study, "design.replicates=1", "output=out")[0] == 0
    results = simstudy.open_results("out").sel(fit_method="likelihood")
    assert results.species.values.tolist() == ["N"]
    assert float(results.estimates.sel(truth="mine", model="mine", parameter="sd").median()) == pytest.approx(
        1, rel=0.4
    )
    assert (results.aicc.argmin("model") == results.truth.copy(data=[0, 1])).mean() > 0.8
    status, _, error = cli(*study, "sampling.ranges.q=[1,2]")
    assert status == 2 and "sampling.ranges.q: no true model has this parameter" in error


def test_a_plan_for_maps_samples_whole_generations(cli, no_figures):
    design = ("design.parameter_sets=2", "design.samples=[10,20]", "design.length=1", "design.start=4", "noise.cv=0.1")
    assert cli("+experiment=design", "models=[ricker,beverton_holt]", *design, "output=out")[0] == 0
    results = simstudy.open_results("out")
    assert not (results.time % 1).fillna(0).any()
    assert "N × 0.5 at 50%" in results.manipulation.values


def test_check_shows_any_system(cli):
    status, output, _ = cli("+experiment=check", "models=[ricker,chemostat]", "parameters.r=1.5", "parameters.K=80")
    assert status == 0 and "Equilibrium at N = 80.0: stable, oscillating, multiplier -0.500." in " ".join(
        output.split()
    )


def test_rivals_must_predict_the_same_readings():
    series = simstudy.simulate("logistic", {"r": 0.5, "K": 100, "N0": 5}, TIMES, cv=0.05)
    with pytest.raises(InputError, match="predicts 25 readings and gompertz only 24"):
        simstudy.analyse(series, [named("logistic").edited(name="mine", bounds={"N0": [5, 5]}), "gompertz"])


def test_a_system_of_eight_states_has_no_room_for_a_hidden_consumer():
    full = System("full", {f"x{number}": f"r * x{number}" for number in range(8)})
    explanations = [Explanation(name, built_in_explanations()[name]) for name in GENERIC]
    assert [each.name for each in explanations if not each.applies_to(full)] == ["hidden_predator"]
