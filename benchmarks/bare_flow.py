"""The baseline for Prefect's overhead: twelve empty tasks, on its temporary server."""

from prefect import flow, task
from prefect.cache_policies import NO_CACHE


@task(cache_policy=NO_CACHE)
def nothing(number: int) -> int:
    return number


@flow
def bare() -> None:
    for number in range(12):
        nothing(number)


if __name__ == "__main__":
    bare()
