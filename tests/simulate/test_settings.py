"""Every field of the settings reaches the solver from each function, command and stored job."""

import inspect
import json
import tomllib

import numpy as np
import pytest
from click.testing import CliRunner

import drp
from drp.cli._main import main
from drp.simulate import _settings
from drp.simulate._settings import OPTIONS, Job, Keywords, Settings
from drp.simulate.conduction import _formation_factor
from drp.simulate.elastic import _moduli
from drp.simulate.flow import _permeability, _tensor

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")

# A value that is not the default, for each option that has no choices to take one from.
OTHER = {
    "tolerance": 0.02,
    "max_iterations": 77,
    "relaxation_time": 0.9,
    "threads": 1,
    "progress": False,
}
CUBES = {"count": 4, "size": 8}
JOBS = {
    "permeability": (_settings.FLOW, {}),
    "permeability_tensor": (_settings.FLOW, {}),
    "extrapolate_resolution": (_settings.REFINEMENT, {}),
    "threshold_sensitivity": (_settings.THRESHOLDS, {}),
    "formation_factor": (_settings.CONDUCTION, {}),
    "elastic_moduli": (_settings.ELASTICITY, {"moduli": "quartz"}),
    "relative_permeability": (_settings.TWO_PHASES, {}),
    "run_study": (_settings.CUBES, CUBES),
    "representative_volume": (_settings.CUBES, {"sizes": [8, 10]}),
    "upscale_permeability": (_settings.CUBES, {}),
}
COMMANDS = {
    "permeability": _settings.FLOW,
    "permeability --tensor": _settings.FLOW,
    "permeability --refine 2": _settings.REFINEMENT,
    "formation-factor": _settings.CONDUCTION,
    "elastic-moduli": _settings.ELASTICITY,
    "relative-permeability": _settings.TWO_PHASES,
    "study --count 4 --size 8 --out out": _settings.CUBES,
    "representative --sizes 8,10": _settings.CUBES,
    "upscale": _settings.CUBES,
}
STORED = [name for name in _settings.CUBES.options if OPTIONS[name].stored != "never"]


class Reached(BaseException):
    """Ends a job at its first solve. A study would take an Exception for a failed cube."""


@pytest.fixture
def seen(monkeypatch):
    """The settings with which solves begin."""
    settings = []

    def solving(given, *_cost):
        settings.append(given)
        raise Reached

    for module in (_permeability, _tensor, _formation_factor, _moduli):
        monkeypatch.setattr(module, "solving", solving)
    return settings


@pytest.fixture
def scan(small_rock, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("scan.npy", small_rock.view(np.uint8))
    return "scan.npy --pore-value 1"


def changed(job, name):
    option = job.options[name]
    others = [choice for choice in option.choices if choice != option.default]
    needs = {"method": "stepping"} if name == "relaxation_time" else {}
    return {name: others[0] if others else OTHER[name], **needs}


def assert_arrived(seen, job, given):
    expected = {name: option.default for name, option in job.options.items()} | given
    if expected.get("method") == "stepping" and "walls" in expected:
        expected["walls"] = "voxel"
    del expected["progress"]  # A job of many solves shows one bar for them all.
    if job is _settings.CUBES and "threads" not in given:  # The cubes share out the cores.
        del expected["threads"]
    if job is _settings.TWO_PHASES:  # A ratio carries the errors of two solves.
        expected["tolerance"] /= 2 + expected["tolerance"]
    assert {name: getattr(seen[-1], name) for name in expected} == expected


def run(line):
    with pytest.raises(Reached):
        print(CliRunner().invoke(main, line.split(), catch_exceptions=False).output)


def test_type_checkers_see_every_option():
    assert Keywords.__annotations__ == Settings.__annotations__


@pytest.mark.parametrize("name", JOBS)
def test_every_option_reaches_the_solver_from_a_function(name, small_rock, seen):
    function, (job, arguments) = getattr(drp, name), JOBS[name]
    rock = drp.synthetic_sandstone(32) if name == "threshold_sensitivity" else small_rock
    for key, option in job.options.items():
        assert inspect.signature(function).parameters[key].default == option.default
        assert f"    {key}: " in function.__doc__
        with pytest.raises(Reached):
            function(rock, **arguments, **changed(job, key))
        assert_arrived(seen, job, changed(job, key))
    for unknown in ("tolerence", *(OPTIONS.keys() - job.options.keys())):
        with pytest.raises(TypeError, match=f"unexpected keyword argument '{unknown}'"):
            function(rock, **arguments, **{unknown: 1})


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_reaches_the_solver_from_a_command(command, scan, seen):
    job = COMMANDS[command]
    for key in job.options.keys() - {"progress"}:
        given = changed(job, key)
        flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in given.items())
        run(f"{command.replace('--out out', f'--out {key}')} {scan} {flags}")
        assert_arrived(seen, job, given)


@pytest.mark.parametrize("name", ["run_study", "representative_volume", "upscale_permeability"])
@pytest.mark.parametrize("key", STORED)
def test_every_option_is_stored_and_compared(name, key, small_rock, scan, seen, tmp_path):
    function, (job, arguments) = getattr(drp, name), JOBS[name]
    given, out = changed(job, key), tmp_path / "out"
    with pytest.raises(Reached):
        function(small_rock, **arguments, **given, out=out)
    (record,) = out.glob("*.json")
    assert json.loads(record.read_text("utf-8"))["settings"].items() >= given.items()
    with pytest.raises(drp.InputError, match=f"{key} was {given[key]}"):
        function(small_rock, **arguments, out=out)
    if name == "run_study":
        assert tomllib.loads((out / "settings.toml").read_text("utf-8")).items() >= given.items()
        run(f"study {scan} --settings out/settings.toml")
        assert len(seen) == 2
        assert_arrived(seen, job, given)


def test_options_at_their_defaults_are_stored_as_in_format_1():
    assert Settings().record() == {"tolerance": 1e-3, "method": "steady", "max_iterations": None}


def test_a_function_keeps_its_own_default_under_a_command(scan, seen, monkeypatch):
    own = Job("flow", "k", tolerance={"default": 0.05})
    monkeypatch.setattr(_settings.REFINEMENT, "options", own.options)
    run(f"permeability {scan} --refine 2")
    run(f"permeability {scan} --refine 2 --tolerance 0.001")
    assert [each.tolerance for each in seen] == [0.05, 0.001]


def test_a_property_takes_the_study_s_options_but_its_own_boundary_and_method():
    study = Settings(tolerance=0.02, method="stepping", max_iterations=7)
    expected = Settings(tolerance=0.02, max_iterations=7, boundary="mirror")
    assert _settings.ELASTICITY.part_of(study) == expected
    assert _settings.TWO_PHASES.part_of(study).method == "steady"
