"""Writes docs/reference.md from the settings models and the list of metrics."""

import json
from pathlib import Path

from tripcoil.daemon.station.metrics import LATENCY, LATENCY_HELP, METRICS
from tripcoil.elements.base import ElementSettings
from tripcoil.elements.registry import TYPES
from tripcoil.settings.station import Settings

PAGE = Path(__file__).parents[1] / "docs/reference.md"
INTRODUCTION = """\
# Reference

Every settings key and every metric. `python tools/write_reference.py` makes this page from the
code; [Settings](settings.md) explains the file, and [Protection](protection.md) the elements.
"""
SCHEMA = Settings.model_json_schema()
MODELS = SCHEMA["$defs"]
ELEMENTS = {model.__name__: name for name, model in TYPES.items()}


def title(model):
    words = "".join(f" {each}" if each.isupper() else each for each in model)
    return words.removesuffix(" Settings").strip().capitalize()


def values(schema):
    """What a key takes, in a few words."""
    if "$ref" in schema:
        model = schema["$ref"].rpartition("/")[2]
        return f"[{title(model)}](#{title(model).lower().replace(' ', '-')})"
    if schema.get("discriminator", {}).get("propertyName") == "type":
        return "[Element](#elements)"
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(values(each) for each in options if each.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{each}`" for each in schema.get("enum") or [schema["const"]])
    if "prefixItems" in schema:
        return "a pair"
    match schema.get("type"):
        case "array":
            return f"list of {values(schema['items'])}".replace("of a pair", "of pairs")
        case "object" if isinstance(schema.get("additionalProperties"), dict):
            return f"mapping to {values(schema['additionalProperties'])}"
        case "number" | "integer":
            return span(schema)
    return {"boolean": "true, false", "object": "keys"}.get(schema.get("type"), "text")


def span(schema):
    low, high = (
        schema.get(bound, schema.get(f"exclusive{bound.title()}"))
        for bound in ("minimum", "maximum")
    )
    if low is None:
        return "number"
    start = f"over {low:,.10g}" if "exclusiveMinimum" in schema else f"{low:,.10g}"
    return f"{start} or more" if high is None else f"{start} to {high:,.10g}"


def table(model, keep=lambda key: True):
    rows = ["| Key | Takes | Default | Meaning |", "|---|---|---|---|"]
    required = model.get("required", ())
    for key, schema in sorted(model["properties"].items(), key=lambda row: row[0] not in required):
        default = schema.get("default")
        shown = "" if default in (None, []) or isinstance(default, dict) else json.dumps(default)
        shown = "required" if key in required else shown.strip('"') and f"`{shown.strip(chr(34))}`"
        meaning = " ".join(schema.get("description", "").split()).replace("|", "\\|")
        if keep(key):
            rows.append(f"| `{key}` | {values(schema)} | {shown} | {meaning} |")
    return "\n".join(rows) if len(rows) > 2 else ""


def element(name):
    model, common = TYPES[name], ElementSettings.model_fields

    def is_its_own(key):
        own = model.model_fields[key]
        return key not in common or (key != "type" and own.default != common[key].default)

    signals = ", ".join(f"`.{flag}` ({kind})" for flag, kind in model.flags.items())
    schema = MODELS[model.__name__]
    parts = [f"### `{name}`", schema.get("description"), table(schema, is_its_own)]
    return [*parts, signals and f"Further signals: {signals}."]


def page():
    parts = [INTRODUCTION.rstrip(), "## The file", table(SCHEMA)]
    for name in sorted(MODELS.keys() - ELEMENTS.keys(), key=title):
        parts += [f"### {title(name)}", MODELS[name].get("description"), table(MODELS[name])]
    common = table(ElementSettings.model_json_schema(), lambda key: key != "type")
    parts += ["## Elements", "Each has a `type` from those below, and these keys.", common]
    parts += [part for name in TYPES for part in element(name)]
    metrics = [
        f"| `tripcoil_{name}` | {', '.join(labels)} | {text} |"
        for name, (text, labels) in METRICS.items()
    ]
    rows = ["| Name | Labels | Meaning |", "|---|---|---|", *metrics]
    parts += ["## Metrics", "\n".join([*rows, f"| `{LATENCY}` | | Histogram. {LATENCY_HELP} |"])]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
