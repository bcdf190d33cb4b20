"""What Kafka's access rules must allow, and how a missing permission is named."""


def denied(operation: str, resource: str, name: str) -> str:
    """In the words of Kafka's own ACLs, such as `denied("Write", "Topic", "monrisk.state")`."""
    return f"missing permission: {operation} on {resource} {name}"
