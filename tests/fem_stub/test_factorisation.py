from unittest.mock import Mock

import numpy as np
import pytest

from fem_stub.analysis import factorisation
from rsfem.inputs import InputError


def factorise(matrix):
    factorisation.Factorisation([np.array([[0, 1]])], 2).update([np.array([matrix], dtype=float)])


def test_a_spring_without_support_is_free_to_move():
    with pytest.raises(InputError, match="free to move"):
        factorise([[1, -1], [-1, 1]])


def test_a_failed_allocation_is_not_blamed_on_the_supports(monkeypatch):
    monkeypatch.setattr(factorisation, "splu", Mock(side_effect=RuntimeError("Malloc fails")))
    with pytest.raises(RuntimeError, match="Malloc fails"):
        factorise([[2, -1], [-1, 1]])
