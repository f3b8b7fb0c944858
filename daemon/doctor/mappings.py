"""What do the mappings make of these records? Nothing is stored or sent."""

import json
from collections.abc import AsyncIterator, Iterator, Sequence
from pathlib import Path

from heatplan.daemon.bus.clients import BrokerError
from heatplan.daemon.bus.registry import Registry, RegistryError
from heatplan.daemon.doctor.finding import Finding
from heatplan.daemon.doctor.samples import Sample, in_file, latest
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.intake.mapped.arrivals import mappers_of
from heatplan.daemon.intake.mapped.subjects import in_words
from heatplan.daemon.settings import Settings
from heatplan.schemas.mapping.mapper import Mapper
from heatplan.schemas.mapping.pieces import Piece, assemble
from heatplan.schemas.mapping.source import PIECES, is_revised
from heatplan.schemas.mapping.translation import ROWS_OF, Part, Translation

LATEST = 10
_NO_TOPIC = "Check the source's topic, and that heatplan may Describe and Read it. It is read once it is there."
_REGISTRY = "Check the [registry] settings. The daemon takes nothing in while it waits for a schema."


async def check_sources(settings: Settings) -> AsyncIterator[Finding]:
    """Each source in brief, on its latest records."""
    registry = Registry(settings.registry)
    try:
        if any(source.avro for source in settings.sources.values()):
            await registry.check()
            yield Finding("ok", "Avro's schemas can be looked up")
        for mapper in mappers_of(settings).values() if settings.kafka.bootstrap_servers else ():
            for finding in await _in_brief(settings, mapper, registry):
                yield finding
    except RegistryError as error:
        yield Finding("FAIL", f"the schema registry: {error}", _REGISTRY)
    except BrokerError as error:
        yield Finding("FAIL", f"the sources could not be read: {error}", "Grant Read on their topics.")


async def try_source(settings: Settings, topic: str, files: Sequence[Path], count: int) -> AsyncIterator[Finding]:
    """Each record's result, from the files or else from the topic."""
    mapper = mappers_of(settings)[topic]
    if not (files or settings.kafka.bootstrap_servers):
        raise BadInputError("name a file of sample records, or set kafka.bootstrap_servers to read the topic")
    try:
        samples = [each for file in files for each in in_file(file)] or await latest(settings.kafka, mapper, count)
        if not samples:
            yield _nothing_there(mapper, samples)
            return
        if files and mapper.source.format == "debezium":
            # A sample is often the value alone.
            samples = [
                (place, record._replace(key=record.key or b"%d" % n)) for n, (place, record) in enumerate(samples)
            ]
        results = await _translated(mapper, Registry(settings.registry), samples)
    except RegistryError as error:
        yield Finding("FAIL", f"the schema registry: {error}", _REGISTRY)
    except BrokerError as error:
        yield Finding("FAIL", f"cannot read {topic}: {error}")
    else:
        for (place, _), result in zip(samples, results, strict=True):
            for words in _outcome(result):
                yield Finding("FAIL" if result.error else "ok", f"{place}: {words}")
        for finding in [*_unused(mapper, results), *_shared_keys(mapper, results), *_assembled(results)]:
            yield finding


async def _in_brief(settings: Settings, mapper: Mapper, registry: Registry) -> list[Finding]:
    if not (samples := await latest(settings.kafka, mapper, LATEST)):
        return [_nothing_there(mapper, samples)]
    results = await _translated(mapper, registry, samples)
    of_topic = f"the latest {len(samples)} records of {mapper.source.topic}"
    finding = Finding("ok", f"sources.{mapper.name} maps {of_topic}")
    if faults := [result.error for result in results if result.error]:
        what, mend = (
            f"{len(faults)} of {of_topic} fail: {faults[-1]}",
            f"`heatplan doctor --source {mapper.name}` shows each.",
        )
        finding = Finding("FAIL" if len(faults) == len(samples) else "warn", what, mend)
    return [finding, *_unused(mapper, results)]


def _unused(mapper: Mapper, results: Sequence[Translation]) -> Iterator[Finding]:
    if names := sorted({name for result in results for name in result.unused}):
        mend = "Map each that changes a weight, a date, a limit or what counts. List the rest in events.ignored_fields."
        yield Finding("warn", f"sources.{mapper.name} leaves these fields unused: {', '.join(names)}", mend)


def _nothing_there(mapper: Mapper, samples: list[Sample] | None) -> Finding:
    if samples is None:
        return Finding("FAIL", f"sources.{mapper.name}: there is no topic {mapper.source.topic}", _NO_TOPIC)
    return Finding("warn", f"sources.{mapper.name}: {mapper.source.topic} has no record to try it on")


async def _translated(mapper: Mapper, registry: Registry, samples: Sequence[Sample]) -> list[Translation]:
    schemas = await registry.schemas(
        {id for _, record in samples for id in mapper.schema_ids(record.key, record.value, record.headers)}
    )
    return [mapper.translate(record, schemas) for _, record in samples]


def _outcome(result: Translation) -> list[str]:
    if result.error:
        return [str(result.error)]
    if result.action == "skip":
        return ["is skipped"]
    if result.action == "truncate":
        return ["deletes all rows of the table"]
    if result.action != "put":
        return [f"deletes what the key {result.row} stood for"]
    return [f"{part.type} {json.dumps(_fields(part), ensure_ascii=False, default=str)}" for part in result.parts] or [
        "is no event"
    ]


def _fields(part: Part) -> dict[str, object]:
    if part.data is None:
        code = {"code": part.subject.removeprefix(ROWS_OF)} if part.type in PIECES else {}
        return code | part.fields | dict.fromkeys(part.kept, "(unchanged)")
    # The revision is the daemon's to give.
    hidden = {"revision"} if is_revised(type(part.data)) else set()
    return part.data.model_dump(mode="json", exclude_none=True, exclude=hidden)


def _shared_keys(mapper: Mapper, results: Sequence[Translation]) -> Iterator[Finding]:
    things: dict[str, set[str]] = {}
    for result in results if mapper.source.key and not mapper.source.each else ():
        for part in (part for part in result.parts if part.subject):
            elements = [f"{symbol} of " for symbol in part.fields["elements"]] if part.type in PIECES else []
            things.setdefault(result.row, set()).add("".join(elements) + in_words(part.subject))
    for row, named in things.items():
        if len(named) > 1:
            what = f"the key {row} stands for {' and '.join(sorted(named))}, and only the last would count"
            yield Finding("warn", what, "If they are different things, set a key that tells them apart.")


def _assembled(results: Sequence[Translation]) -> Iterator[Finding]:
    """The prescriptions that these rows make by themselves."""
    rows: dict[str, list[Part]] = {r.row: r.parts for r in results if r.action != "skip"}
    pieces: dict[str, list[Piece]] = {}
    for part in (part for parts in rows.values() for part in parts if part.type in PIECES):
        pieces.setdefault(part.subject, []).append(part.fields)
    unread = {result.subject for result in results if result.error}
    for subject, own in pieces.items():
        if not any(piece["elements"] for piece in own):
            continue
        code = subject.removeprefix(ROWS_OF)
        try:
            if subject in unread:
                raise ValueError("one of its rows fails")
            data = assemble(code, own, needs_header=False, counted=False)
        except ValueError as error:
            yield Finding("warn", f"by these records alone, prescription {code} is not whole, as {error}")
        else:
            limits = ", ".join(f"{e} {low:f}-{high:f}" for e, (low, high) in data.prescription.windows.items())
            yield Finding("ok", f"by these records alone, prescription {code} has {limits}")
