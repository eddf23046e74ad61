"""`dmc list`"""


def list_studies() -> None:
    """List the built-in studies."""
    from dmc.studies.catalogue import built_in_studies

    studies = built_in_studies()
    width = max(map(len, studies))
    for name, description in studies.items():
        print(f"{name:{width}}  {description}")
