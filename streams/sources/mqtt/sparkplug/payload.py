"""Sparkplug B's protobuf payload, with only the fields that are read."""

import zlib
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from streams.sources.payloads import MAX_PAYLOAD_BYTES, BadPayload

BOOLEAN = 11
_COMPRESSED = "SPBV1.0_COMPRESSED"
_ZLIB_OR_GZIP = 32 + zlib.MAX_WBITS
_TOO_LARGE = f"the payload is over the limit of {MAX_PAYLOAD_BYTES >> 20} MiB"


def _values(first: int) -> dict[int, str]:
    """Metrics, properties and cells number the same six alternatives from different starts."""
    kinds = {"int": "uint32", "long": "uint64", "float": "float", "double": "double", "flag": "bool", "text": "string"}
    return {number: f"{kind} {name}_value" for number, (name, kind) in enumerate(kinds.items(), first)}


# By field number. A * marks a repeated field, and those named _value are alternatives.
_MESSAGES = {
    "Payload": {1: "uint64 timestamp", 2: "*Metric metrics", 3: "uint64 seq", 4: "string uuid", 5: "bytes body"},
    "Metric": {
        1: "string name",
        2: "uint64 alias",
        3: "uint64 timestamp",
        4: "uint32 datatype",
        5: "bool is_historical",
        7: "bool is_null",
        9: "Properties properties",
        **_values(10),
        16: "bytes bytes_value",
        17: "DataSet dataset_value",
        18: "Template template_value",
    },
    "Properties": {1: "*string keys", 2: "*Property values"},
    "Property": _values(3),
    "DataSet": {2: "*string columns", 3: "*uint32 types", 4: "*Row rows"},
    "Row": {1: "*Cell cells"},
    "Cell": _values(1),
    "Template": {2: "*Metric metrics", 5: "bool is_definition"},
}


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for name, fields in _MESSAGES.items():
        message = file.message_type.add(name=name)
        for number, declared in fields.items():
            kind, field_name = declared.removeprefix("*").split()
            field = message.field.add(name=field_name, number=number)
            field.label = field.LABEL_REPEATED if declared.startswith("*") else field.LABEL_OPTIONAL
            if kind in _MESSAGES:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
            if field_name.endswith("_value"):
                field.oneof_index = 0
        if any(each.endswith("_value") for each in fields.values()):
            message.oneof_decl.add(name="value")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


def decode(data: bytes) -> Any:
    try:
        payload = _Payload.FromString(_bounded(data))
        if payload.uuid != _COMPRESSED:
            return payload
        inflater = zlib.decompressobj(_ZLIB_OR_GZIP)
        data = _bounded(inflater.decompress(payload.body, MAX_PAYLOAD_BYTES + 1))
        if not inflater.eof:
            raise zlib.error
        return _Payload.FromString(data)
    except (DecodeError, zlib.error):
        raise BadPayload("not_json", "not a Sparkplug B payload, or nested too deeply") from None


def _bounded(data: bytes) -> bytes:
    if len(data) > MAX_PAYLOAD_BYTES:
        raise BadPayload("too_large", _TOO_LARGE)
    return data


def rebirth_request(now: int) -> bytes:
    payload = _Payload(timestamp=now)
    payload.metrics.add(name="Node Control/Rebirth", timestamp=now, datatype=BOOLEAN, flag_value=True)
    return bytes(payload.SerializeToString())
