"""
The system tests run the real programs of $SSPMD_BUILD (default: build/) inside a network namespace
of their own. A probe that ends uncleanly, or a sanitizer's report, fails the test that used it.
"""
import contextlib
import os
import tempfile

import pytest

pytest.register_assert_rewrite("harness")

from harness import Namespace, Probe, namespace  # noqa: E402


def pytest_configure(config):
    # In a user namespace everyone is root, and would collide in /tmp/pytest-of-root.
    scratch = tempfile.TemporaryDirectory(prefix="pytest-")
    config.add_cleanup(scratch.cleanup)
    config.option.basetemp = config.option.basetemp or scratch.name
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    os.environ.setdefault("UBSAN_OPTIONS", "print_stacktrace=1")
    try:
        namespace.isolate()
    except OSError as error:
        raise pytest.UsageError(f"the system tests need root or user namespaces ({error})")


@pytest.fixture
def cleanup():
    """An ExitStack: what a test makes is closed in the reverse order."""
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture(scope="session")
def home():
    """The namespace that the tests run in. Make links in a new one, so that they go with it."""
    with contextlib.closing(Namespace(new=False)) as current:
        yield current


@pytest.fixture
def new_namespace(cleanup):
    """new_namespace() gives a Namespace; harness.veth() cables two together."""
    return lambda: cleanup.enter_context(contextlib.closing(Namespace()))


@pytest.fixture
def new_probe(cleanup, home):
    """new_probe(config, namespace=..., users=...) gives a Probe that is not started yet."""
    def make(config="", namespace=home, **options):
        return cleanup.enter_context(contextlib.closing(Probe(namespace, config, **options)))
    return make


@pytest.fixture
def start_probe(new_probe):
    """The same, started and ready."""
    return lambda *arguments, **options: new_probe(*arguments, **options).start()


@pytest.fixture
def probe(start_probe):
    """A fresh probe on the built-in ports."""
    return start_probe()


@pytest.fixture(scope="module")
def shared_probe(home):
    """One probe on the built-in ports for a whole module, whose tests must leave no rows."""
    with contextlib.closing(Probe(home)) as shared:
        yield shared.start()


@pytest.fixture(autouse=True)
def shared_probe_still_runs(request):
    """After a crash, the module's other tests fail at once and not each by a time-out."""
    if "shared_probe" in request.fixturenames:
        shared = request.getfixturevalue("shared_probe")
        assert shared.process.poll() is None, shared.log
