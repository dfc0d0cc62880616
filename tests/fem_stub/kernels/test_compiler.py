from unittest.mock import Mock

import pytest

from fem_stub.kernels import compiler


@pytest.mark.parametrize(
    ("reason", "warned"), [("no locator available", False), ("Unknown cache locator", True)]
)
def test_a_kernel_works_uncached_and_an_unusual_reason_is_told(
    monkeypatch, recwarn, reason, warned
):
    monkeypatch.setattr(compiler, "_compile", Mock(side_effect=[RuntimeError(reason), lambda f: f]))
    assert compiler.kernel(lambda: 3)() == 3
    assert any(reason in str(warning.message) for warning in recwarn) == warned
