"""A deck's tables, each valid by itself."""

from typing import Annotated

from pydantic import Field

from fem_stub.deck.geometry import Layer, MeshSettings, Outline, SoilRegion
from fem_stub.deck.materials import Material
from fem_stub.deck.outputs import OutputRequest
from fem_stub.deck.stages import ElementTest, SolverSettings, Stage
from fem_stub.deck.structures import Anchor, Beam, Boundary, Displacement, Load, Strut
from rsfem.inputs import Table

MAX_ITEMS = 200


class DeckTables(Table):
    """A deck before the names in its tables are checked against each other."""

    title: str = ""
    outline: Outline | None = None
    mesh: MeshSettings = Field(default_factory=MeshSettings)
    boundary: Boundary = Field(default_factory=Boundary)
    solver: SolverSettings = Field(default_factory=SolverSettings)
    materials: Annotated[dict[str, Material], Field(min_length=1, max_length=MAX_ITEMS)]
    layers: tuple[Layer, ...] = Field(default=(), max_length=MAX_ITEMS)
    regions: dict[str, SoilRegion] = Field(default_factory=dict, max_length=MAX_ITEMS)
    beams: dict[str, Beam] = Field(default_factory=dict, max_length=MAX_ITEMS)
    anchors: dict[str, Anchor] = Field(default_factory=dict, max_length=MAX_ITEMS)
    struts: dict[str, Strut] = Field(default_factory=dict, max_length=MAX_ITEMS)
    loads: dict[str, Load] = Field(default_factory=dict, max_length=MAX_ITEMS)
    displacements: dict[str, Displacement] = Field(default_factory=dict, max_length=MAX_ITEMS)
    stages: tuple[Stage, ...] = Field(default=(), max_length=MAX_ITEMS)
    test: ElementTest | None = None
    outputs: dict[str, OutputRequest] = Field(default_factory=dict)

    @property
    def bars(self) -> dict[str, Strut]:
        """Anchors and struts."""
        return {**self.anchors, **self.struts}

    def seeps_in(self, stage: str) -> bool:
        """Whether a stage has steady seepage.

        Parameters
        ----------
        stage
            The name of one of `stages`.

        Returns
        -------
        bool
            The last `seepage` that it or an earlier stage gives.
        """
        until = [x.name for x in self.stages].index(stage)
        return next((x.seepage for x in self.stages[until::-1] if x.seepage is not None), False)

    def stage_of(self, output: OutputRequest) -> str:
        """The stage that an output is read in.

        Parameters
        ----------
        output
            One of `outputs`.

        Returns
        -------
        str
            The stage that it names, or else the last that can give it.
        """
        is_fs = output.quantity == "fs"
        fitting = (stage for stage in self.stages[::-1] if (stage.type == "safety") == is_fs)
        return output.stage or next(fitting).name
