"""The API's description: FastAPI's, with what it cannot know of our guards and errors."""

from copy import deepcopy

from fastapi import FastAPI

from scada_web.access.roles import Role
from scada_web.web.guards import routes_with_guards

_REFUSAL = {
    "type": "object",
    "required": ["detail"],
    "properties": {"detail": {"description": "The cause: a text, or a list or object of them"}},
}
_REFUSED = {
    "description": "Refused",
    "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Refusal"}}},
}


def describe_api(app: FastAPI, base_path: str) -> dict[str, object]:
    """The OpenAPI document. Blocks."""
    description = deepcopy(app.openapi())
    for route, guards in routes_with_guards(app):
        if not getattr(route, "include_in_schema", False):
            continue
        roles = [guard.role for guard in guards if guard.role]
        role = max(roles, key=list(Role).index, default=None)
        for method in route.methods or ():
            operation = description["paths"][route.path_format][method.lower()]
            operation["responses"].pop("422", None)  # ours has another shape
            operation["responses"]["4XX"] = _REFUSED
            if role is None:
                operation["security"] = []
            else:
                summary = operation.get("description", "")
                operation["description"] = f"{summary}\n\nNeeds the {role} role.".lstrip()
    components = description["components"]
    del components["schemas"]["HTTPValidationError"], components["schemas"]["ValidationError"]
    components["schemas"]["Refusal"] = _REFUSAL
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return description | {"servers": [{"url": base_path or "/"}], "security": [{"token": []}]}
