import pytest

from tests.running import Plant


@pytest.fixture
async def plant(database_url, bootstrap_servers):
    async with Plant(database_url, bootstrap_servers) as plant:
        yield plant
