"""A link's protocol and feedback in words, from its flat settings."""

from ..inputs.json_values import JsonDict

_PROTOCOLS = {None: "HARQ on whole slots", "sized": "HARQ on part of a slot", "repair": "repairs"}
_FEEDBACKS = {"sinr": "exact reports", "code": "named codes", "cqi": "CQI reports"}


def protocol_in_words(facts: JsonDict) -> str:
    if "report_delay" not in facts:
        return f"HARQ in the versions {facts['harq']}" if facts.get("harq") else "one transmission"
    method = facts.get("harq_method")
    if method is None and facts["max_transmissions"] == 1:
        return "one transmission"
    name = _PROTOCOLS.get(method) or str(method).removeprefix("own: ")
    return f"{name} within {facts['max_transmissions']} rounds"


def feedback_in_words(facts: JsonDict) -> str:
    """Of a loop."""
    words = [_FEEDBACKS[facts.get("feedback", "sinr")], f"{facts['report_delay']} slots old"]
    if predictor := facts.get("predictor"):
        words.append(f"predicted by {'a Wiener filter' if predictor == 'wiener' else predictor}")
    if errors := facts.get("feedback_errors"):
        words.append(f"{100 * errors:g}% feedback errors")
    return ", ".join(words)
