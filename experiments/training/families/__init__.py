"""The families of models that the rule is fitted on. None is a case of the accuracy suite."""

from experiments.training.cases import Family
from experiments.training.families import groups, places, populations, traits

# How many models of each. Small graphs say least about themselves, so the rule needs more of them.
TRAINED_ON: dict[Family, int] = {
    places.disc: 900,
    places.small_disc: 1000,
    places.fading: 320,
    places.radio: 100,
    places.hyperbolic: 100,
    places.visits: 100,
    places.contests: 100,
    places.food_web: 100,
    groups.blocks: 480,
    groups.communities: 600,
    groups.weighted: 240,
    groups.classes: 220,
    groups.core: 160,
    groups.certain: 160,
    groups.odd_one_out: 160,
    groups.kronecker: 100,
    groups.hierarchy: 100,
    traits.mixed: 500,
    traits.social: 240,
    traits.dot_product: 100,
    traits.threshold: 100,
    traits.graphon: 100,
    populations.attachment: 160,
    populations.small_world: 300,
    populations.teams: 160,
    populations.quota: 320,
    populations.forest_fire: 100,
    populations.nearest_neighbours: 100,
    populations.copying: 100,
    populations.lattice: 100,
    populations.correlations: 100,
    populations.fashions: 100,
}
