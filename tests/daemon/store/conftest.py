import pytest

from tests.running import Plant


@pytest.fixture
async def plant(database_url):
    async with Plant(database_url) as plant:
        yield plant
