"""Small seeded versions of the safety benchmarks."""

import pytest

from benchmarks import fault_campaign, kill_and_resume, point_cost


@pytest.mark.parametrize("seed", range(20))
def test_a_run_with_faults_ends_safely_with_true_data(seed):
    assert fault_campaign.trial(seed).problems == {}


@pytest.mark.parametrize("sabotage", fault_campaign.SABOTAGE)
def test_the_campaign_notices_a_program_that_is_broken(sabotage):
    check = fault_campaign.SABOTAGE[sabotage][0]
    assert check in fault_campaign.trial(61, sabotage).problems


def test_a_process_killed_in_its_second_sweep_is_made_safe_and_resumes(monkeypatch):
    monkeypatch.setattr(kill_and_resume, "POINTS", 10)
    monkeypatch.setattr(kill_and_resume, "TEMPERATURES_C", [25.0])
    monkeypatch.setattr(kill_and_resume, "SWEEPS", 2)

    def until_point_12(process):
        return [process.stdout.readline() for _ in range(12)]

    trial = kill_and_resume.trial(1, [until_point_12])
    assert trial.shown >= 12
    assert trial.was_on
    assert trial.problems == []


def test_a_sweep_leaves_no_points_in_memory():
    blocks = {count: row[1] for count, row in point_cost.memory(25, (10, 25), points=60).items()}
    assert (blocks[25] - blocks[10]) / 15 < 60


def test_the_peers_of_the_cost_benchmark_measure_and_save(tmp_path, serial_ports):
    pytest.importorskip("pymeasure")
    # Each checks its own saved data.
    for measure in (point_cost.ivbench_sweep, point_cost.pymeasure_procedure):
        assert len(measure(20, tmp_path)) == 2
