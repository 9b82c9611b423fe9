"""The shared library exports what its installed headers declare, and nothing else."""

import re
import subprocess

import pytest


@pytest.fixture(scope="module")
def exported(build_dir):
    """Qualified names, without arguments or words such as "vtable for"."""
    library = build_dir / "lib/libgnuradio-rateless.so"
    command = ["nm", "--dynamic", "--defined-only", "--demangle", library]
    lines = subprocess.check_output(command, text=True).splitlines()
    symbols = [line.split(" ", 2)[2] for line in lines]
    return {re.sub(r"^[\w -]+ (for|to) |\[abi:\w+\]|\(.*", "", symbol) for symbol in symbols}


@pytest.fixture(scope="module")
def headers(source_dir):
    text = "".join(path.read_text() for path in (source_dir / "include").rglob("*.h"))
    return re.sub(r"//.*|#.*", "", text)


@pytest.fixture(scope="module")
def marked(headers):
    classes = re.findall(r"class RATELESS_API (\w+)", headers)
    return {*classes, *re.findall(r"^RATELESS_API [^(]*?(\w+)\(", headers, re.MULTILINE)}


def parts(name):
    return re.sub(r"^gr::rateless::(lte::)?", "", name).split("::")


def test_exactly_the_marked_classes_and_functions_are_exported(exported, marked):
    assert {parts(name)[0] for name in exported} == marked


def test_no_nested_class_is_exported(exported):
    assert [name for name in exported if len(parts(name)) > 2 or name.endswith("Impl")] == []


def test_every_function_that_a_header_declares_is_marked(headers, marked):
    declared = re.findall(r"^(?!constexpr|using|\s)[^(\n]*?(\w+)\(", headers, re.MULTILINE)
    assert "encode" in declared
    assert set(declared) <= marked


def test_a_member_that_only_release_1_used_still_links(exported):
    assert "gr::rateless::Code::map" in exported
