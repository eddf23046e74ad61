"""The figures of local-degree studies, the paper's among them."""
