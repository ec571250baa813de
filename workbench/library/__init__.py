"""Small working models of real products. `workbench init --product` writes them, and the recipes page shows them."""

from workbench.formulas.names import words
from workbench.library import funds, protection, savings, universal_life
from workbench.library.recipe import Recipe

GROUPS = {
    "Protection": protection.RECIPES,
    "Endowments and with-profits": savings.RECIPES,
    "Unit-linked": funds.RECIPES,
    "Universal life": universal_life.RECIPES,
}
RECIPES = {recipe.name: recipe for recipes in GROUPS.values() for recipe in recipes}


def find(name: str) -> Recipe | None:
    """Find a recipe by its name, by its title, or by words that only one recipe has."""
    wanted = words(name)
    exact = [recipe for recipe in RECIPES.values() if wanted in (words(recipe.name), words(recipe.title))]
    near = [recipe for recipe in RECIPES.values() if set(wanted) <= {*words(recipe.name), *words(recipe.title)}]
    matches = exact or near
    return matches[0] if len(matches) == 1 else None
