"""With no container engine: manifests meet their schemas, and their commands run as processes."""

import re
import shutil
import sys
from importlib import metadata
from pathlib import Path

import jsonschema
import pytest
import yaml
from dask.utils import parse_bytes

import dmc
from tests.clusters.support import DEPLOY, free_port, need, write_study
from tests.engine.support import assert_same_bits

DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
IMAGE = f"dmc:{dmc.__version__}"


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def strict(schema):
    """As `kubectl --validate=strict`: a field that the schema does not list is an error."""
    if isinstance(schema, list):
        return list(map(strict, schema))
    schema = dict(schema)
    if "properties" in schema:
        schema["properties"] = {name: strict(part) for name, part in schema["properties"].items()}
        schema.setdefault("additionalProperties", False)
    for key in ("items", "additionalProperties", "anyOf"):
        if isinstance(schema.get(key), dict | list):
            schema[key] = strict(schema[key])
    return schema


def validator(manifest):
    try:
        operator = metadata.distribution("dask-kubernetes")
    except metadata.PackageNotFoundError:
        need(False, "the operator's CRDs are absent: pip install --no-deps dask-kubernetes")
    folder = "dask_kubernetes/operator/deployment/helm/dask-kubernetes-operator/crds"
    text = operator.locate_file(f"{folder}/{manifest['kind'].lower()}.yaml").read_text()
    crd = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))["spec"]
    versions = {f"{crd['group']}/{version['name']}": version for version in crd["versions"]}
    assert manifest["kind"] == crd["names"]["kind"]
    schema = versions[manifest["apiVersion"]]["schema"]["openAPIV3Schema"]
    # Kubernetes itself supplies these three.
    schema["properties"] |= {"apiVersion": {}, "kind": {}, "metadata": {"required": ["name"]}}
    return jsonschema.Draft4Validator(strict(schema))


def cluster_of(manifest):
    return manifest["spec"]["cluster"]["spec"] if "job" in manifest["spec"] else manifest["spec"]


def pods(manifest):
    parts = {**cluster_of(manifest), "job": manifest["spec"].get("job")}
    return {role: part["spec"] for role, part in parts.items() if part}


@pytest.fixture(params=["cluster", "job"])
def manifest(request):
    return load(f"kubernetes/{request.param}.yaml")


def test_a_manifest_meets_the_operators_schema_and_a_misspelt_one_does_not(manifest):
    schema = validator(manifest)
    schema.validate(manifest)
    pods(manifest)["worker"]["containers"][0]["securityContext"]["readonlyRootFilesystem"] = True
    assert not schema.is_valid(manifest)


def test_pods_are_confined_and_their_names_agree(manifest):
    name, service = manifest["metadata"]["name"], cluster_of(manifest)["scheduler"]["service"]
    assert service["type"] == "ClusterIP"
    assert service["selector"]["dask.org/cluster-name"] == name
    assert [port["port"] for port in service["ports"]] == [8786]
    assert not re.search("hostPort|nodePort|hostNetwork", str(manifest))
    for role, pod in pods(manifest).items():
        (container,) = pod["containers"]
        assert container["image"] == IMAGE
        assert pod["securityContext"]["runAsNonRoot"]
        assert f"USER {pod['securityContext']['runAsUser']}\n" in DOCKERFILE
        assert names(container["volumeMounts"]) == names(pod["volumes"])
        address = {"name": "DASK_SCHEDULER_ADDRESS", "value": f"tls://{name}-scheduler:8786"}
        assert role == "scheduler" or address in container["env"]


def names(items):
    return {item["name"] for item in items}


def memory_limit(command):
    return parse_bytes(command[command.index("--memory-limit") + 1])


def test_a_worker_may_use_all_the_memory_of_its_container(manifest):
    (worker,) = pods(manifest)["worker"]["containers"]
    assert memory_limit(worker["command"]) == parse_bytes(worker["resources"]["limits"]["memory"])
    composed = load("compose.yaml")["services"]["worker"]
    assert memory_limit(composed["command"]) == parse_bytes(composed.get("mem_limit", 0))


def test_the_image_is_pinned_and_compose_publishes_no_port():
    assert re.search(r"^FROM python:\d+\.\d+\.\d+-", DOCKERFILE, re.MULTILINE)
    assert "--constraint /source/deploy/constraints.txt" in DOCKERFILE
    for service in load("compose.yaml")["services"].values():
        assert service["image"] == IMAGE
        assert not {"ports", "network_mode", "privileged"} & service.keys()


class Containers:
    """Runs commands as written, in the image's environment, with the scheduler on loopback."""

    def __init__(self, processes, tls, folder):
        self._processes, self._tls, self.folder = processes, tls, folder
        self._address = f"tls://127.0.0.1:{free_port()}"

    def start(self, folder, command, variables=None):
        image = dict(re.findall(r"^ENV (DASK_\w+)=(\S+)", DOCKERFILE, re.MULTILINE))
        env = {name: self._local(value) for name, value in (variables or {}).items()}
        words = [self._local(re.sub(r"\$\((\w+)\)", lambda m: env[m[1]], w)) for w in command]
        shutil.copytree(self._tls, self.folder / folder / "tls", dirs_exist_ok=True)
        program = Path(sys.executable).with_name(words[0])
        return self._processes.start(program, *words[1:], cwd=self.folder / folder, env=image | env)

    def start_pod(self, role, pod):
        (container,) = pod["containers"]
        # What Kubernetes and the operator fill in.
        variables = {"DASK_WORKER_NAME": role}
        for variable in container["env"]:
            source = variable.get("valueFrom", {}).get("fieldRef", {}).get("fieldPath")
            variables[variable["name"]] = variable.get("value") or {"status.podIP": "pod"}[source]
        return self.start(role, container["command"], variables)

    def _local(self, word):
        return re.sub(r"^tls://[\w-]+:8786$", self._address, word)


@pytest.fixture
def containers(processes, tls, tmp_path):
    return Containers(processes, tls, tmp_path)


@pytest.mark.slow
def test_the_commands_of_the_dask_job(containers, make_bucket, laptop):
    make_bucket("my-bucket")
    (folder := containers.folder / "job" / "study").mkdir(parents=True)
    write_study(folder)
    job = pods(load("kubernetes/job.yaml"))
    started = {role: containers.start_pod(role, pod) for role, pod in job.items()}
    started["job"].ends_with(0)
    assert_same_bits(dmc.open("s3://my-bucket/study.zarr"), laptop)
    for role, pod in pods(load("kubernetes/cluster.yaml")).items():
        assert pod["containers"][0]["command"] == job[role]["containers"][0]["command"]


def test_the_commands_of_compose(containers, laptop):
    write_study(containers.folder)
    started = {
        name: containers.start(".", [*service.get("entrypoint", []), *service["command"]])
        for name, service in load("compose.yaml")["services"].items()
    }
    started["driver"].ends_with(0)
    assert_same_bits(dmc.open(containers.folder / "study.zarr"), laptop)


def test_a_local_run_works_in_the_image_though_it_requires_encryption(containers, laptop):
    write_study(containers.folder)
    containers.start(".", ["dmc", "run", "study.py", "--workers", "1"]).ends_with(0)
    assert_same_bits(dmc.open(containers.folder / "study.zarr"), laptop)
