"""The solver's verification cases. Those of boundary-value problems use the default mesh."""

from fe_cases import cavities, footings, laboratory, pits, slopes, water

CASES = (
    laboratory.plaxis_triaxial,
    laboratory.dense_hostun_sand,
    laboratory.input_is_returned,
    cavities.convergence_rate,
    cavities.kirsch,
    cavities.salencon,
    cavities.einstein_schwartz,
    footings.patch_test,
    footings.elastic_strip,
    footings.prandtl,
    footings.strips_of_any_size,
    footings.growth_with_depth,
    slopes.griffiths_lane_1,
    slopes.griffiths_lane_5,
    slopes.cutting,
    water.charny,
    water.sheet_pile,
    water.consolidation,
    pits.embedded_walls,
    pits.building_pit,
    pits.berlin_sand,
)
