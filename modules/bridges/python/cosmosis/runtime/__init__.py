"""The part of CosmoSIS's runtime that modules call."""
from typing import Any, Optional, Sequence

__all__ = ["register_new_parameter"]


def register_new_parameter(options: Any, section: str, name: str, min_value: float, start_value: float,
                           max_value: float, prior_name: str = "",
                           prior_args: Optional[Sequence[float]] = None) -> None:
    """Ergode fixes the parameters before any module is set up, so this checks that the pipeline has it."""
    if getattr(options, "block", options).has_parameter(f"{section}.{name}"):
        return
    advice = f"add '{name} = {min_value} {start_value} {max_value}' under [{section}] in the values file"
    if prior_name:
        arguments = " ".join(map(str, [] if prior_args is None else prior_args))
        advice += f", and '{name} = {prior_name} {arguments}' in a priors file"
    raise NotImplementedError(f"a module cannot add a parameter to an Ergode pipeline: {advice}")
