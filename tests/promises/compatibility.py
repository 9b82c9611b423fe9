"""What may differ between two results of public_surface.py. Each function yields the breaks."""

from math import inf

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# These change how fast a result comes, and never the result, so their defaults may change.
SPEED_SETTINGS = {"threads", "--threads", "parameter threads"}


def surface_breaks(part, old, new):
    compare = python_breaks if part == "python" else setting_breaks
    for name, entry in old[part].items():
        if name in new[part]:
            yield from (f"{name}: {reason}" for reason in compare(entry, new[part][name]))
        else:
            yield f"{name} is gone"


def python_breaks(old, new):
    if old.keys() != new.keys() or old.get("unpacks_to") != new.get("unpacks_to"):
        yield f"was {old}, and is {new}"
        return
    now = {a["name"]: (place, a) for place, a in enumerate(new.get("arguments", []))}
    for old_place, was in enumerate(old.get("arguments", [])):
        name = was["name"]
        place, argument = now.pop(name, (None, None))
        if argument is None:
            yield f"{name} is gone"
        elif argument["kind"] not in (was["kind"], "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is now {argument['kind']}"
        elif was["kind"] in POSITIONAL and place != old_place:
            yield f"{name} has moved"
        elif name in SPEED_SETTINGS and "default" in argument:
            continue
        elif "default" in was and argument.get("default", ...) != was["default"]:
            yield f"{name} no longer defaults to {was['default']!r}"
    for name, (_, argument) in now.items():
        if "default" not in argument and not argument["kind"].startswith("VAR"):
            yield f"{name} is new and required"


def setting_breaks(old, new):
    """For a command's flags and arguments, and for a GRC block's parameters and ports."""
    for name in new.keys() - old.keys():
        if new[name]["required"]:
            yield f"{name} is new and required"
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        same = was.keys() & {"values", "repeats", "default", "type"}
        same -= {"default"} if name in SPEED_SETTINGS else set()
        kept = (
            all(now.get(field) == was[field] for field in same)
            and now["required"] in (False, was["required"])
            and now.get("min", -inf) <= was.get("min", -inf)
            and now.get("max", inf) >= was.get("max", inf)
            and ("choices" not in now or set(was.get("choices", [None])) <= set(now["choices"]))
        )
        if not kept:
            yield f"{name} was {was}, and is {now}"
