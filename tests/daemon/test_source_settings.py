import pytest

from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings.loading import load_settings

SOURCE = '[sources.erp]\ntopic = "erp"\n'
RULE = '[[sources.erp.rules]]\ntype = "order.cancelled"\nfields.order = "no"\n'
ROWS = '[[sources.erp.rules]]\ntype = "prescription.element"\nfields = {code = "a", element = "b"}\n'


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "plant.toml").write_text(text)
        return load_settings(tmp_path / "plant.toml")

    return load


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SOURCE + 'fromat = "debezium"\n' + RULE, "sources.erp: unknown setting fromat; did you mean format?"),
        (SOURCE + RULE.replace("cancelled", "canceled"), "did you mean order.cancelled?"),
        (SOURCE + RULE.replace("cancelled", "placed"), "order.placed needs prescription, quantity_t, delivery_date"),
        (SOURCE + RULE.replace('"no"', '"no +"'), "fields.order: is no JMESPath expression at character 4"),
        (SOURCE + RULE.replace('"no"', '"unpadd(no)"'), "did you mean unpad?"),
        (SOURCE + RULE.replace('"no"', "\"lookup('codes', no)\""), "there is no table lookups.codes"),
        (SOURCE + RULE + RULE, "only the last may be without when"),
        (SOURCE + 'key = "b"\n' + ROWS, "give it the field rows or set quiet_seconds"),
        (SOURCE + "avro = true\n" + RULE, "needs registry.url or registry.folder"),
        (SOURCE.replace('"erp"', '"mes.dead-letters"') + RULE, "is one that heatplan writes to"),
        ('[kafka.topics]\norder = "a"', "order is none of prescriptions, orders"),
        ('[kafka.topics]\nwork-orders = "mes.orders"', "work-orders needs a topic of its own"),
        ('[registry]\nurl = "https://me:hunter2@registry.example.com"', "registry.url: must hold no user, password"),
        ('[registry]\ntoken = "hunter2\\nhunter2"', "registry.token: must be one word"),
    ],
)
def test_a_bad_source_is_refused_before_any_record_and_no_secret_is_shown(load, text, words):
    with pytest.raises(BadInputError) as refusal:
        load(text)
    assert words in str(refusal.value) and "hunter2" not in str(refusal.value)


def test_a_variable_changes_one_topic_and_leaves_the_rest(load, monkeypatch, tmp_path):
    monkeypatch.setenv("HEATPLAN_SOURCES__ERP__TOPIC", "test.erp")
    monkeypatch.setenv("HEATPLAN_KAFKA__TOPICS__WORK_ORDERS", "melt.plan")
    settings = load(
        'kafka.topics = {orders = "sales", work-orders = "plan"}\nregistry.folder = "avro"\n' + SOURCE + RULE
    )
    assert (settings.sources["erp"].topic, len(settings.sources["erp"].rules)) == ("test.erp", 1)
    assert settings.kafka.named(["orders", "work-orders", "caster"]) == ["sales", "melt.plan", "mes.caster"]
    assert settings.registry.folder == tmp_path / "avro"
