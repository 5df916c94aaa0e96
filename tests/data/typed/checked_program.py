"""What type checkers must see. It is never run."""

from dataclasses import dataclass
from typing import Any, BinaryIO, assert_type

import streamread
from streamread import blocking


@streamread.record(positional=1)
@dataclass
class Job:
    id: int


@streamread.record
@dataclass
class Other:
    name: str


def blocking_ways(file: BinaryIO) -> None:
    for job in streamread.iterload(file, type=Job):
        assert_type(job, Job)
    for datum in streamread.iterload(file):
        assert_type(datum, Any)
    assert_type(next(streamread.iterloads("", type=Other)), Other)
    assert_type(streamread.load(file, dialect="edn", type=Job), Job)
    assert_type(streamread.loads("", type=list[Job]), list[Job])
    assert_type(streamread.convert([], Job), Job)
    streamread.loads("", type=Job | Other)
    for logged in streamread.iterfollow("log", type=Job):
        assert_type(logged, Job)
    with blocking.connect_tcp("localhost", 1, type=Job) as connection:
        for received in connection:
            assert_type(received, Job)


async def async_ways() -> None:
    async with streamread.connect_tcp("localhost", 1, type=Job) as connection:
        async for received in connection:
            assert_type(received, Job)
        async with streamread.open_client(connection) as client:
            assert_type(await client.call(Job(1)), Job)
    async with streamread.open_file("log", type=Job) as file:
        async for job in file:
            assert_type(job, Job)
    async with streamread.follow("log", type=Job) as log:
        async for logged in log:
            assert_type(logged, Job)
