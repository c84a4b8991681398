"""Other CMake projects, built against a fresh install of the C++ library.

The library is compiled once, without optimisation. Such a build is quick, and it is the hard case
for the consumer built with ``-march=native``: nothing is inlined, so the linker has the most
functions to mix up. The build is given unsafe compiler flags, which the library has to undo. It
uses Clang where there is one, which takes half of GCC's time, and the consumers use the default.
"""

import io
import json
import math
import os
import platform
import re
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import syncbound as sb
from common import PAPER, close_to, unpiloted

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
CONSUMER = ROOT / "tests/cpp/consumer"
SIMULATOR = ROOT / "examples/link_simulator"
EIGEN = metadata.distribution("cmeel-eigen").locate_file("cmeel.prefix")
ONE_FILE = ["-DCMAKE_UNITY_BUILD=ON", "-DCMAKE_UNITY_BUILD_BATCH_SIZE=0"]  # Halves the build.
QUICKEST_COMPILER = ["-DCMAKE_CXX_COMPILER=clang++"] if shutil.which("clang++") else []
UNSAFE_FLAGS = "-ffast-math -fno-exceptions -fno-rtti -DEIGEN_DEFAULT_TO_ROW_MAJOR"
NO_EIGEN = "-DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON"
TRACKERS = ("pilots", "code")


def run(*command, status=0):
    # CMake and Ninja come with the test extra, also when its environment is not activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    result = subprocess.run(
        [str(word) for word in command],
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert status in (None, result.returncode), result.stdout + result.stderr
    return result


def configure(source, folder, *options, prefix="", status=0):
    return run(
        *("cmake", "-G", "Ninja", "-S", source, "-B", folder, "-DCMAKE_BUILD_TYPE=None"),
        *(f"-DCMAKE_PREFIX_PATH={prefix};{EIGEN}", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", *options),
        status=status,
    )


def build(folder, *options):
    run("cmake", "--build", folder, *options)


def compile_commands(folder):
    """Returns one compile command for each CMake target, by the name of the target."""
    rows = json.loads((folder / "compile_commands.json").read_text())
    return {
        re.search(r"CMakeFiles/(\w+)\.dir/", row["command"])[1]: shlex.split(row["command"])
        for row in rows
    }


def consumer_flags(folder):
    command = compile_commands(folder)["snippet"]
    return set(command) - set(os.environ.get("CXXFLAGS", "").split())


def macros(command):
    """Returns the macros that the compiler defines under the flags of a compile command."""
    lines = run(*command[: command.index("-o")], "-dM", "-E", "-x", "c++", os.devnull).stdout
    return dict(re.findall(r"#define (\w+) (.*)", lines))


def other_eigen(prefix, version):
    """Packages our Eigen headers as the given version, which refuses any other major version."""
    folder = prefix / "share/eigen3/cmake"
    folder.mkdir(parents=True)
    (folder / "Eigen3Config.cmake").write_text(
        "add_library(Eigen3::Eigen INTERFACE IMPORTED)\n"
        f'target_include_directories(Eigen3::Eigen INTERFACE "{EIGEN}/include/eigen3")\n'
    )
    (prefix / "version.cmake").write_text(
        "include(CMakePackageConfigHelpers)\n"
        f'write_basic_package_version_file("{folder}/Eigen3ConfigVersion.cmake" VERSION {version}'
        " COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)\n"
    )
    run("cmake", "-P", prefix / "version.cmake")
    return folder


def found_eigen(folder):
    return Path(re.search(r"Eigen3_DIR:\w+=(.*)", (folder / "CMakeCache.txt").read_text())[1])


def assert_no_flags_leak(folder):
    assert not [
        flag for flag in consumer_flags(folder) if flag.startswith(("-W", "-f", "-m", "-D"))
    ]


@pytest.fixture(scope="module")
def installs(tmp_path_factory):
    """Makes a static and a shared install, moves both, and deletes the build folder."""
    folder = tmp_path_factory.mktemp("library")
    for kind, shared in [("static", "OFF"), ("shared", "ON")]:
        options = [f"-DBUILD_SHARED_LIBS={shared}", f"-DCMAKE_CXX_FLAGS={UNSAFE_FLAGS}"]
        configure(ROOT, folder / "build", *options, *ONE_FILE, *QUICKEST_COMPILER)
        build(folder / "build")
        run("cmake", "--install", folder / "build", "--prefix", folder / "installed")
        (folder / "installed").rename(folder / f"moved {kind}")
    shutil.rmtree(folder / "build")
    return {kind: folder / f"moved {kind}" for kind in ("static", "shared")}


@pytest.fixture(scope="module", params=["static", "shared"])
def consumer(request, installs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("consumer")
    # The first release's manual told programs to ask for 0.1.
    wanted = f"-DSYNCBOUND_WANTED={'0.1' if request.param == 'static' else sb.__version__}"
    configure(CONSUMER, folder, wanted, prefix=installs[request.param])
    build(folder)
    return folder


@pytest.fixture(scope="module")
def simulator(installs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulator")
    result = configure(SIMULATOR, folder, prefix=installs["static"], status=None)
    if "IT++ was not found" in result.stderr:
        pytest.skip("the link simulator needs IT++: apt install libitpp-dev")
    assert result.returncode == 0, result.stderr
    build(folder)
    return folder / "link_simulator"


@pytest.fixture(scope="module")
def simulated(simulator):
    return run(simulator, "--errors", 100, "--threads", 2, -4, -1).stdout


@pytest.fixture(scope="module")
def tracked(simulator):
    """Sends the same 1,000 packets to both receivers of the moving link, and returns their rows."""
    words = ["--max-packets", 1000, "--rtol", 0.1, -1]
    tables = {name: run(simulator, "--tracking", name, *words).stdout for name in TRACKERS}
    return {
        name: np.genfromtxt(io.StringIO(table), names=True, ndmin=1)[0]
        for name, table in tables.items()
    }


def test_an_install_has_the_headers_one_library_and_no_absolute_path(installs):
    headers = {path.name for path in (ROOT / "cpp/include/syncbound").iterdir()}
    for kind, prefix in installs.items():
        assert {path.name for path in (prefix / "include/syncbound").iterdir()} == headers
        libraries = list(prefix.rglob("libsyncbound*"))
        assert {path.suffix == ".a" for path in libraries} == {kind == "static"}
        config = "".join(path.read_text() for path in prefix.rglob("*.cmake"))
        assert not [path for path in (ROOT, EIGEN, prefix.parent) if f'"{path}/' in config]


def test_the_library_keeps_out_of_the_consumers_eigen_namespace(installs):
    (library,) = installs["static"].rglob("libsyncbound.a")
    symbols = run("nm", library).stdout
    assert "15syncbound_eigen" in symbols
    assert "N5Eigen" not in symbols


def test_the_snippet_gives_pythons_answer_and_prints_nothing_else(consumer):
    result = run(consumer / "snippet")
    version, value = result.stdout.split()
    expected = sb.error_probability(PAPER, 8.45)
    assert version == sb.__version__
    assert float(value) == pytest.approx(expected.value, abs=4 * math.sqrt(2) * expected.std_error)
    assert not result.stderr


def test_a_consumer_built_for_this_processor_uses_its_own_eigen(consumer):
    assert run(consumer / "native").stdout.count("yes") == 4


@pytest.mark.parametrize("snr_db", [0, 0.2])
def test_a_consumer_that_flushes_to_zero_gets_the_same_digits(consumer, snr_db):
    expected = sb.conditional_error(unpiloted(2000, 1, 100), snr_db, [1], [1], [0], s=0.5)
    assert (0 < expected < sys.float_info.min) == (snr_db > 0)
    assert float(run(consumer / "reckless", snr_db).stdout) == close_to(expected, 1e-6)


def test_a_nan_is_refused_even_if_the_consumer_assumes_finite_numbers(consumer):
    assert "snr_db is nan" in run(consumer / "reckless", "nan", status=-signal.SIGABRT).stderr


def test_the_library_calls_no_test_for_nan_that_a_consumer_could_replace(installs):
    (library,) = installs["static"].rglob("libsyncbound.a")
    symbols = run("nm", "--demangle", library).stdout
    assert "is_nan(double)" in symbols
    assert not re.findall(r"std::is(?:nan|inf|finite)\(.*", symbols), "use is_nan or is_finite"


@pytest.mark.parametrize(
    "setting",
    [
        'string(APPEND CMAKE_CXX_FLAGS " -Ofast {}")',
        "add_compile_options(-fno-fast-math -fexceptions -ffinite-math-only {})",
        "add_compile_options(-funsafe-math-optimizations -fcx-limited-range {})",
        "add_library(own INTERFACE)\ntarget_compile_options(own INTERFACE -ffast-math {})\n"
        "link_libraries(own)",
    ],
    ids=["flags", "repeated", "options", "linked"],
)
def test_a_parents_flags_do_not_change_the_librarys_arithmetic(setting, tmp_path):
    x86 = platform.machine() == "x86_64"
    lines = [
        "cmake_minimum_required(VERSION 3.21)",
        "project(parent LANGUAGES CXX)",
        setting.format("-fno-exceptions" + " -march=skylake-avx512" * x86),
        f'add_subdirectory("{ROOT}" syncbound)',
    ]
    (tmp_path / "CMakeLists.txt").write_text("\n".join(lines))
    configure(tmp_path, tmp_path / "build")
    commands = compile_commands(tmp_path / "build")
    core = macros(commands.pop("syncbound"))
    kernels = [macros(command) for command in commands.values()]
    for defined in (core, *kernels):
        assert defined["__FINITE_MATH_ONLY__"] == "0"
        assert not defined.keys() & {"__FAST_MATH__", "__ASSOCIATIVE_MATH__", "__RECIPROCAL_MATH__"}
        assert "__cpp_exceptions" in defined
    assert core.get("__GCC_IEC_559_COMPLEX") != "0"
    if x86:
        widths = {
            one["SYNCBOUND_ISA"]: ("__AVX2__" in one, "__AVX512F__" in one) for one in kernels
        }
        assert widths == {"portable": (False, False), "avx2": (True, False), "avx512": (True, True)}


@pytest.mark.parametrize("setting", ["_GLIBCXX_DEBUG", "_GLIBCXX_USE_CXX11_ABI=0"])
def test_a_consumer_whose_containers_differ_fails_to_link(setting, installs, tmp_path):
    configure(CONSUMER, tmp_path, f"-DCMAKE_CXX_FLAGS=-D{setting}", prefix=installs["static"])
    result = run("cmake", "--build", tmp_path, "--target", "snippet", status=1)
    assert "built_with" + setting.replace("=", "_") in result.stdout


def test_another_build_system_is_told_to_drop_fast_math():
    source = ROOT / "cpp/src/support/float_mode.hpp"
    result = run(os.environ.get("CXX", "c++"), "-ffast-math", "-fsyntax-only", source, status=1)
    assert "add -fno-fast-math" in result.stderr


@pytest.mark.parametrize(("version", "taken"), [("3.3.9", False), ("3.4.0", True), ("5.0.1", True)])
def test_the_first_eigen_that_is_new_enough_is_taken(version, taken, tmp_path):
    first = other_eigen(tmp_path / "eigen", version)
    configure(ROOT, tmp_path / "build", prefix=tmp_path / "eigen")
    assert found_eigen(tmp_path / "build") == (first if taken else EIGEN / "share/eigen3/cmake")


@pytest.mark.parametrize("project", [ROOT, CONSUMER], ids=["library", "consumer"])
def test_eigen_5_can_be_named(project, installs, tmp_path):
    named = other_eigen(tmp_path / "eigen", "5.0.1")
    configure(project, tmp_path / "build", f"-DEigen3_DIR={named}", prefix=installs["static"])
    assert found_eigen(tmp_path / "build") == named


def test_find_package_brings_none_of_our_flags(consumer):
    assert_no_flags_leak(consumer)


def test_add_subdirectory_brings_headers_and_eigen_but_no_flags_or_install_rules(tmp_path):
    # tests/cpp links and runs through add_subdirectory. Linking here would need a second build.
    configure(CONSUMER, tmp_path, f"-DSYNCBOUND_SOURCES={ROOT}", "-DSYNCBOUND_WERROR=ON")
    run("ninja", "-C", tmp_path, f"{CONSUMER / 'native.cpp'}^")
    assert_no_flags_leak(tmp_path)
    run("cmake", "--install", tmp_path, "--prefix", tmp_path / "installed")
    assert not (tmp_path / "installed").exists()


def test_a_later_version_is_refused(installs, tmp_path):
    options = ["-DSYNCBOUND_WANTED=0.99"]
    result = configure(CONSUMER, tmp_path, *options, prefix=installs["static"], status=1)
    assert f"version: {sb.__version__}" in result.stderr


def test_without_eigen_the_library_says_how_to_get_it(tmp_path):
    result = configure(ROOT, tmp_path, NO_EIGEN, status=1)
    assert "apt install libeigen3-dev" in result.stderr


@pytest.mark.parametrize("kind", ["static", "shared"])
def test_a_consumer_needs_no_eigen(kind, installs, tmp_path):
    configure(CONSUMER, tmp_path, NO_EIGEN, prefix=installs[kind])
    build(tmp_path, "--target", "snippet")
    assert not [flag for flag in consumer_flags(tmp_path) if "eigen3" in flag]
    assert run(tmp_path / "snippet").stdout.split()[0] == sb.__version__


def test_the_cpp_in_the_manual_compiles_and_runs(installs, tmp_path):
    page = (ROOT / "docs/cpp.md").read_text()
    lines = "".join(re.findall(r"```cpp\n(.*?)```", page, re.DOTALL)).splitlines()
    includes = [line for line in lines if line.startswith("#include")]
    body = [line for line in lines if line not in includes]
    (tmp_path / "main.cpp").write_text("\n".join([*includes, "int main() {", *body, "}"]))
    project = re.search(r"```cmake\n(.*?)```", page, re.DOTALL)
    (tmp_path / "CMakeLists.txt").write_text(project[1])
    configure(tmp_path, tmp_path / "build", prefix=installs["shared"])
    build(tmp_path / "build")
    assert "delay" in run(tmp_path / "build/my_program").stdout


def test_the_simulated_code_lands_near_the_bound(simulated):
    table = np.genfromtxt(io.StringIO(simulated), names=True)
    assert list(table["snr_db"]) == [-4, -1]
    assert all(table["errors"] >= 100)
    assert table["per"] == pytest.approx(table["errors"] / table["packets"], rel=1e-3)
    std_error = np.sqrt(table["per"] * (1 - table["per"]) / table["packets"])
    assert table["per_high"] - table["per_low"] == pytest.approx(2 * 1.96 * std_error, rel=0.02)
    # The code may lie 1 dB to either side, because RCUs is an achievability bound, not a converse.
    assert all(table["per"] < sb.error_probability(PAPER, table["snr_db"] - 1).value)
    assert all(table["per"] > sb.error_probability(PAPER, table["snr_db"] + 1).value)
    bound = sb.error_probability(PAPER, table["snr_db"])
    assert all(abs(table["bound"] - bound.value) < 4 * math.sqrt(2) * bound.std_error)


def test_the_simulator_scores_its_own_synchronizer(simulator):
    tables = (run(simulator, "--errors", 1500, *own, -6).stdout for own in ([], ["--correlator"]))
    built_in, correlator = (np.genfromtxt(io.StringIO(t), names=True, ndmin=1)[0] for t in tables)
    assert correlator["bound"] != built_in["bound"]
    assert correlator["errors"] != built_in["errors"]
    # At five samples per symbol, rounding the delay costs almost nothing. With 1,500 errors each,
    # 15% is over four standard errors of the ratio.
    assert correlator["bound"] == pytest.approx(built_in["bound"], rel=0.15)
    assert correlator["per"] == pytest.approx(built_in["per"], rel=0.15)


def test_the_simulator_counts_the_same_on_one_thread(simulator, simulated):
    alone = run(simulator, "--errors", 100, "--threads", 1, -4).stdout
    assert alone.splitlines() == simulated.splitlines()[:2]


def test_the_simulators_fading_tracker_and_decoders_match_plain_calculations(simulator):
    assert run(simulator.with_name("self_test")).stdout.count("passed: ") == 5


@pytest.mark.parametrize("tracking", TRACKERS)
def test_on_the_moving_link_no_code_beats_the_converse(tracked, tracking):
    row = tracked[tracking]
    assert row["per_high"] > row["converse"] - 4 * row["converse_std_error"] > 0


def test_per_survivor_tracking_beats_the_pilots_estimates(tracked):
    assert tracked["code"]["per_high"] < tracked["pilots"]["per_low"]
    assert tracked["code"]["bound"] < tracked["pilots"]["bound"]


@pytest.mark.parametrize("tracking", TRACKERS)
def test_on_the_moving_link_each_code_lands_near_its_bound(tracked, tracking):
    largest_gap_db = 1.5  # At these error rates, the manual measures gaps of about 1 dB.
    link = sb.Link(
        blocklength=168,
        blocks=4,
        bits=32,
        pilots=4,
        pilot_positions=[0, 14, 28, 41],
        sync="known_delay",
        doppler=0.02,
        tracking=tracking,
    )
    row = tracked[tracking]
    bound = sb.error_probability(link, row["snr_db"])
    assert abs(row["bound"] - bound.value) < 4 * math.hypot(row["bound_std_error"], bound.std_error)
    # The tail bits take 0.75 dB of the data symbols' energy, which puts the code above its bound.
    assert row["per_high"] > bound.value
    assert row["per_low"] < sb.error_probability(link, row["snr_db"] - largest_gap_db).value


@pytest.mark.parametrize(
    "words",
    [
        ["nan"],
        ["--errors"],
        ["--threads", "0"],
        ["--seed", "1x"],
        ["--fast"],
        ["--rtol", "0"],
        ["--tracking"],
        ["--tracking", "none"],
        ["--correlator", "--tracking", "code"],
    ],
)
def test_the_simulator_refuses_bad_arguments(simulator, words):
    result = run(simulator, *words, status=2)
    assert words[0] in result.stderr.splitlines()[0]
    assert not result.stdout


def test_the_simulators_plot_gives_the_gap(tmp_path):
    # The curves fall by a decade in 4 dB. The code is half a decade above the bound, which is 2 dB.
    rows = [[snr, 100, *(10 ** (-snr / 4 - x) for x in (0.5, 0.6, 0.4, 1))] for snr in (1, 5, 9)]
    header = "snr_db errors per per_low per_high bound"
    np.savetxt(tmp_path / "table.txt", rows, header=header, comments="")
    result = run(sys.executable, SIMULATOR / "plot.py", tmp_path / "table.txt", tmp_path / "a.png")
    assert result.stdout == (
        "at 1e-02: bound 4.00 dB, code 6.00 dB, gap +2.00 dB (95%: +1.60 to +2.40)\n"
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_simulators_plot_gives_each_trackers_gaps(tmp_path):
    # The curves fall by a decade in 4 dB, so a quarter of a decade is 1 dB.
    for tracking, bound_decades in [("pilots", 0.75), ("code", 1)]:
        decades = [bound_decades - x for x in (0.25, 0.2, 0.3, 0)] + [1.5]
        lines = ["snr_db errors per per_low per_high bound converse tracking"] + [
            " ".join(map(str, [snr, 100, *(10 ** (-snr / 4 - x) for x in decades), tracking]))
            for snr in (1, 4.5, 7.5)
        ]
        (tmp_path / tracking).write_text("\n".join(lines))
    tables = [tmp_path / tracking for tracking in TRACKERS]
    result = run(sys.executable, SIMULATOR / "plot.py", *tables, tmp_path / "a.png")
    assert result.stdout.splitlines() == [
        "--tracking pilots",
        "at 1e-02: bound 5.00 dB, code 6.00 dB, gap +1.00 dB (95%: +0.80 to +1.20)",
        "at 1e-02: converse 2.00 dB, code 6.00 dB, gap +4.00 dB (95%: +3.80 to +4.20)",
        "--tracking code",
        "at 1e-02: bound 4.00 dB, code 5.00 dB, gap +1.00 dB (95%: +0.80 to +1.20)",
        "at 1e-02: converse 2.00 dB, code 5.00 dB, gap +3.00 dB (95%: +2.80 to +3.20)",
    ]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
