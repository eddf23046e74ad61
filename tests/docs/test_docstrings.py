"""Every public docstring has the sections that numpydoc asks for, and every example holds."""

import doctest
import inspect
import re
from importlib import import_module, resources
from pathlib import Path

import pytest
from numpydoc.docscrape import get_doc_object
from numpydoc.validate import Validator, validate

import dmc
from tests.docs.public import ACCESSOR, exported, public_objects

pytestmark = pytest.mark.docs

PUBLIC = public_objects()
# numpydoc's codes. Left out are those on layout, and those on types, which are annotated.
SUMMARY = {"GL06", "GL07", "GL08", "SS01", "SS03", "SS06"}
INTERFACE = {"PR01", "PR02", "PR03", "PR07", "PR10", "RT01", "RT03", "YD01"}


class PublicValidator(Validator):
    """Leaves out private parameters, and the fields that a class lists under Attributes."""

    def __init__(self, obj_name):
        super().__init__(obj_name)
        # A method may inherit its docstring.
        self.raw_doc = inspect.getdoc(self.obj) or ""

    @property
    def signature_parameters(self):
        attributes = {
            name for entry in self.doc["Attributes"] for name in entry.name.split(", ")
        } - set(self.doc_all_parameters)
        return tuple(
            name
            for name in super().signature_parameters
            if not name.lstrip("*").startswith("_") and name not in attributes
        )


def faults(value, *, needs_example):
    """What a docstring lacks. A property needs only its summary."""
    text = inspect.getdoc(value) or ""
    checks = SUMMARY | INTERFACE if callable(value) else SUMMARY
    if isinstance(value, type) and issubclass(value, Exception):
        checks = SUMMARY
    parsed = get_doc_object(value, doc=text, config={"show_class_members": False})
    found = [
        message for code, message in validate(parsed, PublicValidator)["errors"] if code in checks
    ]
    examples = doctest.DocTestParser().get_examples("\n".join(parsed["Examples"]))
    if needs_example and all(example.options.get(doctest.SKIP) for example in examples):
        found.append("No Examples section with an example that runs")
    return found


def test_the_check_notices_what_a_docstring_lacks():
    def double(x):
        """Double a number."""
        return 2 * x

    found = " ".join(faults(double, needs_example=True))
    assert all(words in found for words in ("{'x'} not documented", "No Returns", "No Examples"))


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    needs_example = name in exported() or name.startswith(ACCESSOR)
    assert faults(PUBLIC[name], needs_example=needs_example) == []


def examples():
    """Each docstring with examples. A public one may count on `import dmc` and on nothing else."""
    package = Path(resources.files("dmc"))
    public = {inspect.getdoc(value) for value in PUBLIC.values()}
    for file in sorted(package.rglob("*.py")):
        if re.search(r"^\s*>>> ", file.read_text(encoding="utf-8"), re.MULTILINE):
            parts = file.relative_to(package.parent).with_suffix("").parts
            module = import_module(".".join(parts).removesuffix(".__init__"))
            for test in doctest.DocTestFinder().find(module):
                if inspect.cleandoc(test.docstring) in public:
                    test.globs = {"__name__": "__main__", "dmc": dmc}
                if test.examples:
                    yield pytest.param(test, id=test.name)


@pytest.fixture
def on_the_shared_cluster(cluster, monkeypatch):
    """Spares each example the start of its own."""
    from dmc import api

    connect = api.connect
    monkeypatch.setattr(api, "connect", lambda *_, **__: connect(cluster))


@pytest.mark.usefixtures("on_the_shared_cluster")
@pytest.mark.parametrize("test", list(examples()))
def test_the_examples_hold(test, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    assert not runner.run(test, out=report.append).failed, "".join(report)
