import os

from hypothesis import HealthCheck, settings

from tests.support import PUBLIC

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

if PUBLIC.is_dir():
    os.environ["PUMPSCHED_NETWORKS"] = str(PUBLIC.resolve())
