import json
import ssl

import pytest
import trustme

from heatplan.daemon.bus.registry import Registry, RegistryError
from heatplan.daemon.settings.sources import RegistrySettings
from tests.registry import schema_registry

TOKEN = "a-secret-token"
ROUTES = {
    "/schemas/ids/1": {
        "schema": json.dumps({"type": "record", "name": "Line", "fields": [{"name": "unit", "type": "Unit"}]}),
        "references": [{"name": "Unit", "subject": "erp/unit", "version": 3}],
    },
    "/subjects/erp%2Funit/versions/3?deleted=true": {
        "schema": json.dumps({"type": "enum", "name": "Unit", "symbols": ["TO", "KG"]})
    },
    "/schemas/ids/2": {"schema": "syntax = 'proto3';", "schemaType": "PROTOBUF"},
}


async def test_a_schema_comes_once_with_its_references_over_tls_that_is_checked(tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with schema_registry(ROUTES, f"Bearer {TOKEN}", tls) as server:
        with pytest.raises(RegistryError, match="certificate verify failed"):
            await Registry(RegistrySettings(url=server.url, token=TOKEN)).check()
        registry = Registry(RegistrySettings(url=server.url, token=TOKEN, ca_file=tmp_path / "ca.pem"))
        schemas = await registry.schemas(["1", "2", "3", "1", str(2**31)])
        assert schemas["1"].read(b"\2") == {"unit": "KG"}
        assert (schemas["2"], schemas["3"]) == ("is PROTOBUF, not Avro", "is not in the registry")
        assert len(server.asked) == 4


@pytest.mark.parametrize("status", [302, 401, 403, 404, 500, 503])
async def test_any_answer_but_no_such_schema_is_the_registry_s_fault_and_quotes_no_secret(status):
    with schema_registry(ROUTES, f"Bearer {TOKEN}") as server:
        server.status = status
        with pytest.raises(RegistryError, match=f"HTTP status {status}") as failure:
            await Registry(RegistrySettings(url=server.url, token=TOKEN)).schemas(["1"])
        assert TOKEN not in str(failure.value) and len(server.asked) == 1


async def test_a_registry_that_has_stopped_or_a_folder_that_is_gone_is_no_record_s_fault(tmp_path):
    with schema_registry(ROUTES) as stopped:
        pass
    for settings in ({"url": stopped.url}, {"folder": tmp_path / "unmounted"}):
        with pytest.raises(RegistryError):
            await Registry(RegistrySettings(**settings)).schemas(["1"])
    assert await Registry(RegistrySettings(folder=tmp_path)).schemas(["1"]) == {
        "1": "has no file 1.avsc in registry.folder"
    }
