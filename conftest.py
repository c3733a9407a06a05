"""Rules for every test and doctest: no downloads, no windows, and no skips under CI."""

import os

import pytest

os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(autouse=True)
def _offline(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("BINHETOP_OFFLINE", "1")
    monkeypatch.setenv("BINHETOP_CACHE", str(tmp_path_factory.getbasetemp() / "no-cache"))


def _fail_skips_under_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure under CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skips_under_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skips_under_ci((yield))
