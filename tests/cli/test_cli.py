import subprocess

import pytest
import yaml

from tests.conftest import command, run_process


@pytest.mark.parametrize(
    ("arguments", "key", "remedy"),
    [
        ("noise.sigmaa=3", "noise.sigmaa", "did you mean sigma"),
        ("+noise.sigmaa=3", "noise.sigmaa", "did you mean sigma"),
        ("++desing.replicates=3", "desing.replicates", "did you mean design"),
        ("model=ratio2", "models", "needs two"),
        ("+experiment=hi_noise", "experiment", "did you mean high_noise"),
        ("cluster=cloud", "cluster", "local"),
        ("models=[holling2,ration2]", "models", "did you mean ratio2"),
        ("models=holling2", "models", "needs two"),
        ("models=[holling2,holling2+gompretz]", "models", "did you mean gompertz"),
        ("methods=[x2_omega,x2]", "methods", "x2_nu"),
        ("methods=[cb1,cb1]", "methods", "list it once"),
        ("methods=[]", "methods", "at least one"),
        ("noise.cv=-0.1", "noise.cv", "greater than or equal to 0"),
        ("noise.sigma=nan", "noise.sigma", "finite"),
        ("noise.cv=0 methods=[cb1]", "noise.cv", "take cb1 out of methods"),
        ("design.replicates=many", "design.replicates", "integer"),
        ("design.samples=4", "design.samples", "more samples"),
        ("design=3", "design", "group of keys"),
        ("fit.bounds.z=[1,2]", "fit.bounds.z", "choose from"),
        ("fit.bounds.r=[2,1]", "fit.bounds.r", "low <= high"),
        ("sampling.duration=[50,20]", "sampling.duration", "[low, high]"),
        ("sampling.duration=5", "sampling.duration", "[low, high]"),
        ("sampling.derived.h=R*z", "sampling.derived.h", "unknown name z"),
        ("sampling.uniform.Q=[2,3] sampling.attempts=50", "sampling", "sampling.over_stable_range"),
        ("+experiment=lake_geneva noise.cv=0.1", "noise.cv", "unknown key"),
        ("cluster.worker=2", "cluster.worker", "did you mean workers"),
        ("cluster=remote", "cluster.address", "tcp://"),
        ("cluster=slurm cluster.job.walltime=43200", "cluster.job.walltime", "quotes"),
        ("+experiment=report", "output", "folder of the run"),
        ("seed=${nothing}", "seed", "give it a value"),
    ],
)
def test_a_bad_config_gets_one_line_and_leaves_nothing(cli, tmp_path, arguments, key, remedy):
    status, _, errors = cli(*arguments.split())
    (line,) = (line for line in errors.splitlines() if not line.startswith("Preparing"))
    assert status == 2
    assert line.startswith(f"simstudy: {key}: ")
    assert remedy in line
    assert not list(tmp_path.iterdir())


def test_the_process_exits_with_the_status_and_no_traceback(tmp_path):
    result = run_process("noise.cv=0.1,0.2", cwd=tmp_path)
    assert result.returncode == 2
    assert len(result.stderr.splitlines()) == 1
    assert "multirun" in result.stderr


def test_a_config_that_a_built_in_one_hides_gets_a_warning(cli, tmp_path):
    (tmp_path / "mine" / "experiment").mkdir(parents=True)
    (tmp_path / "mine" / "experiment" / "thesis.yaml").write_text("seed: 3")
    assert "thesis.yaml is ignored" in cli("--config-dir", "mine", "--cfg", "job")[2]


@pytest.mark.parametrize("name", ["Lièvre (1).csv", "it's (here)", "C:\\new (old)\\"])
def test_awkward_text_needs_no_quotes(cli, name):
    assert yaml.safe_load(cli(f"output={name}", "--cfg", "job")[1])["output"] == name


def test_a_reader_who_closes_the_pipe_gets_no_traceback():
    with subprocess.Popen(command("--help"), stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
