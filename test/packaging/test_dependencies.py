"""What the source imports, against what the two manifests declare."""

import ast
import configparser
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import risk_planner

LAYERS = ("risk_planner", "sim_bridge", "risk_eval")
DISTRIBUTIONS = {
    "backports": "backports.zstd",
    "commonroad": "commonroad-io",
    "distributed": "dask",
    "pygame": "pygame-ce",
    "sumo": "eclipse-sumo",
    "yaml": "pyyaml",
}
NEWER_STANDARD_LIBRARY = {"compression"}
LEFT_TO_PIP = {
    *("backports.zstd", "highway-env", "llvmlite", "lz4"),  # rosdep has no key.
    *("gymnasium", "rosbags"),  # Their keys run pip, which Ubuntu 24.04 refuses outside a venv.
    *("charset-normalizer", "pydantic"),  # apt's are too old on Ubuntu 22.04.
    "utm",  # Its key has no package on Ubuntu 22.04.
    *("numba", "pygame-ce"),  # apt's Numba is too old, and its pygame is another project.
}


def imported(folder, pattern="**/*.py"):
    names = set()
    for path in folder.glob(pattern):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names.add(node.module)
    top_level = {name.partition(".")[0] for name in names}
    return top_level - sys.stdlib_module_names - NEWER_STANDARD_LIBRARY


def requirement_names(text):
    return {re.match(r"[\w.-]+", line)[0].lower() for line in text.strip().splitlines()}


@pytest.fixture
def setup(repository):
    parser = configparser.ConfigParser()
    parser.read(repository / "setup.cfg")
    return parser


@pytest.fixture
def package(repository):
    return ElementTree.parse(repository / "package.xml").getroot()


def run_time_keys(package):
    return {each.text for each in package if each.tag in ("depend", "exec_depend")}


def test_the_manifests_agree(setup, package):
    assert package.findtext("version") == risk_planner.__version__
    for name in ("name", "description", "license"):
        assert package.findtext(name) == setup["metadata"][name]
    for_pip = requirement_names(setup["options"]["install_requires"]) - LEFT_TO_PIP
    keys = [re.fullmatch("python3-(.*)", key) for key in run_time_keys(package)]
    assert {DISTRIBUTIONS.get(key[1], key[1]) for key in keys if key} == for_pip


def test_every_import_is_declared_and_every_requirement_imported(repository, setup, package):
    lists = [setup["options"]["install_requires"], *setup["options.extras_require"].values()]
    declared = set().union(*map(requirement_names, lists))
    modules = set().union(*(imported(repository / name) for name in (*LAYERS, "launch")))
    modules -= {*LAYERS, "risk_launch", *run_time_keys(package)}
    assert {DISTRIBUTIONS.get(name, name.replace("_", "-")) for name in modules} == declared


def test_imports_point_one_way(repository):
    for level, name in enumerate(LAYERS):
        assert not imported(repository / name) & set(LAYERS[level + 1 :])
        assert ("highway_env" in imported(repository / name)) == (name == "sim_bridge")


@pytest.mark.parametrize(
    ("library", "folder"), [("highway_env", "highway_env"), ("libsumo", "sumo")]
)
def test_each_simulator_is_imported_by_its_own_package_only(repository, library, folder):
    for path in (repository / "sim_bridge").rglob("*.py"):
        assert path.parent.name == folder or library not in imported(path.parent, path.name), path


def test_launch_files_need_nothing_but_ros(repository):
    ros = {"ament_index_python", "launch", "launch_ros"}
    assert imported(repository / "launch") == {"risk_launch", *ros}


def test_the_planner_node_loads_no_extra_and_no_simulator(ros_domain):
    code = "import sys, risk_planner.ros.node; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "rclpy" in loaded
    assert not loaded & {"torch", "commonroad", "dask", "distributed", "highway_env", "libsumo"}
