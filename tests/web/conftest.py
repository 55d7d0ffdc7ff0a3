from contextlib import closing

import pytest

from tests.web.visitor import Visitor


@pytest.fixture(scope="module")
def visitor(tmp_path_factory):
    pytest.importorskip("flask", reason="the web extra is not installed")
    from pumpsched.web.app import create_app
    from pumpsched.web.tasks import Tasks

    with closing(Tasks(tmp_path_factory.mktemp("tasks").resolve())) as tasks:
        yield Visitor(tasks, create_app(tasks).test_client())
