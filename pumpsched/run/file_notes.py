"""What the user should know about how the .inp file was read, and how others will read it."""

from collections.abc import Iterator

from pumpsched.network.physics import doubts
from pumpsched.network.portable import portability_notes
from pumpsched.network.versions import misread_by_2_2
from pumpsched.run.job import Job


def file_notes(job: Job) -> Iterator[str]:
    network = job.problem.network
    if difference := misread_by_2_2(job.file):
        if network.epanet_version == "2.2":
            yield f"The file has {difference}. This run uses EPANET 2.2; 2.3 reads that otherwise."
        else:
            yield f"The file has {difference}, which EPANET 2.2 misreads. Replay it in 2.3."
    yield from doubts(job.file, network)
    yield from portability_notes(job.problem.free_file, network)
