import pytest


@pytest.fixture
def tables():
    """A small problem. Tests share its shape, and so its compiled search."""
    return {
        "array": {"kind": "linear", "count": 8, "spacing": 0.5},
        "vary": {"amplitude": [0.1, 1]},
        "goal": [{"figure": "sidelobe_level", "beyond": 20}],
        "search": {"population": 8, "iterations": 12, "seed": 5},
        "polish": {"method": "none"},
        "study": {"runs": 3},
    }


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing takes longer than these studies do."""
    monkeypatch.setattr("jaxarray.studies.report.pictures", lambda plan, outcomes: [])
