"""Running commands and waiting for conditions, both bounded in time."""
import re
import subprocess
import time

SANITIZER_REPORT = re.compile(r"(ERROR|SUMMARY): \w+Sanitizer|: runtime error: |Sanitizer has enc")


def assert_no_sanitizer_report(output):
    assert not SANITIZER_REPORT.search(output), output


def run(*command, check=True, timeout=60, **options):
    """Runs to the end and captures text. A sanitizer's report fails the test even without check."""
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                            errors="replace", timeout=timeout, **options)
    assert_no_sanitizer_report(result.stderr)
    assert not check or result.returncode == 0, \
        f"{command} gave {result.returncode}:\n{result.stdout}{result.stderr}"
    return result


def wait_until(condition, what="the condition", timeout=20):
    """Returns the first true result of `condition`."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(0.02)
    return result
