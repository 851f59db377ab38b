"""The fleets of a Lowestoft tuning file, as indices."""

import os
from collections.abc import Mapping
from typing import Literal, get_args

from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.core.ledger import Entry
from pysnowcrab.core.messages import Message
from pysnowcrab.io.load import is_lowestoft_survey, load
from pysnowcrab.io.lowestoft import Fleet, Lowestoft
from pysnowcrab.io.source import TableFile
from pysnowcrab.models.age.indices import Index

FleetTracks = Literal["numbers", "biomass", "spawning-biomass", "unused"]


def is_lowestoft(source: object) -> bool:
    """Say whether a source is a Lowestoft file of any kind."""
    if not isinstance(source, str | os.PathLike | TableFile):
        return False
    try:
        return isinstance(load(source, "The table"), Lowestoft)
    except InputError:
        return False


def is_tuning_file(source: object) -> bool:
    """Say whether a source is a Lowestoft file of fleets."""
    path = source.path if isinstance(source, TableFile) else source
    return isinstance(path, str | os.PathLike) and is_lowestoft_survey(path)


def fleet_index(
    fleet: Fleet, source: TableFile | str | os.PathLike, tracks: Mapping[str, FleetTracks]
) -> tuple[Index | None, list[Entry]]:
    """Return a fleet as an index of what `tracks` names, or else of what is customary."""
    said, name = tracks.get(fleet.name), fleet.table.name
    if said is not None:
        require_choice(f"fleet_tracks of {fleet.name}", said, get_args(FleetTracks))
    if said == "unused":
        return None, [Entry(name, "unused", Message("It is left out, as fleet_tracks asks."))]
    if said or fleet.ages[0] >= 0:
        return Index(fleet.name, source, tracks=said or "numbers"), []
    reason = Message(
        "Its ages are -1, so the file does not say what it tracks. It is taken as spawning "
        'biomass. In fleet_tracks, give it "spawning-biomass", "biomass", "numbers" or "unused".'
    )
    entry = Entry(name, "assumed", reason, doubtful=True)
    return Index(fleet.name, source, tracks="spawning-biomass"), [entry]
