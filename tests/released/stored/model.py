from adapters import Collapse


def footing(su, q):
    return {"fs": 5 * su / q}


def brittle_footing(su, q):
    if su < 22:
        raise Collapse("the clay gave way")
    return footing(su, q)
