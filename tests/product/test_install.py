import json
import os
import subprocess
import sys

import pytest

# cmake --install and cpack both write their manifest into the build folder.
pytestmark = pytest.mark.xdist_group("install")

CLEAN = {"PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"}


def run(*command, check=True, cwd="/", **env):
    done = subprocess.run(command, cwd=cwd, env=CLEAN | env, capture_output=True, text=True)
    assert not (check and done.returncode), done.stdout + done.stderr
    return done


@pytest.fixture
def prefix(build_dir, tmp_path):
    """An installation at a path with spaces. Uninstalling it must leave no file behind."""
    folder, manifest = tmp_path / "some prefix", build_dir / "install_manifest.txt"
    users_manifest = manifest.read_bytes() if manifest.exists() else None
    run("cmake", "--install", build_dir, "--prefix", folder)
    yield folder
    run("cmake", "--build", build_dir, "--target", "uninstall", PATH=os.environ["PATH"])
    if users_manifest:
        manifest.write_bytes(users_manifest)
    assert [path for path in folder.rglob("*") if path.is_file() or "rateless" in path.name] == []


def test_doctor_says_how_to_mend_an_installation_and_the_advice_works(prefix, tmp_path):
    command = prefix / "bin" / "rateless"
    first = run(command, "doctor", "--json", check=False, HOME=str(tmp_path))
    findings = json.loads(first.stdout)
    assert (first.returncode, findings["import"]["state"]) == (1, "failed")
    assert findings["loopback"]["state"] == "ok"

    exports = "".join(f["remedy"].partition("profile: ")[2] + "\n" for f in findings.values())
    example = prefix / "share/gnuradio/examples/rateless/flowgraph.py"
    script = f'{exports}"{command}" doctor && "{sys.executable}" "{example}"'
    assert "symbols" in run("bash", "-c", script, HOME=str(tmp_path)).stdout

    assert "rateless loopback" in run("man", "-l", prefix / "share/man/man1/rateless.1").stdout
    completions = prefix / "share/bash-completion/completions/rateless"
    script = f'. "{completions}"; COMP_WORDS=(rateless loo) COMP_CWORD=1; '
    script += f'PATH="{command.parent}:$PATH"; _rateless_completion rateless; echo $COMPREPLY'
    assert run("bash", "-c", script).stdout == "loopback\n"


def test_cpp_program_links_to_the_installed_library(prefix, tmp_path):
    source, build = prefix / "share/gnuradio/examples/rateless/cpp", tmp_path / "build"
    run("cmake", "-S", source, "-B", build, f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", build)
    assert run(build / "turbo").stdout == "decoded\n"


def test_debian_package_runs_and_names_what_it_needs(build_dir, tmp_path):
    run("cpack", "--config", build_dir / "CPackConfig.cmake", "-B", tmp_path)
    [package] = tmp_path.glob("*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    assert all(name in depends for name in ("libgnuradio-runtime", "libhwy1", "python3-scipy"))
    assert "itpp" not in depends
    assert "/dist-packages/gnuradio/rateless/" in run("dpkg-deb", "--contents", package).stdout
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    command = tmp_path / "root/usr/bin/rateless"
    assert "efficiency" in run(command, "loopback", command, "--snr", "5").stdout
