"""A run's tasks, as Prefect's UI draws them."""

import httpx

NIGHT = {
    ("fetch-file", "read-file"),
    ("fetch-file", "store-delivery"),
    ("read-file", "validate-input"),
    ("validate-input", "judge-file"),
    ("judge-file", "store-delivery"),
    ("store-delivery", "load-stored-data"),
    ("load-stored-data", "window-and-flag"),
    ("window-and-flag", "check-gate"),
    ("check-gate", "stage-inputs"),
    ("stage-inputs", "measure-shard"),
    ("stage-inputs", "measure-biases"),
    ("measure-shard", "rank-peers"),
    ("measure-shard", "validate-output"),
    ("rank-peers", "validate-output"),
    ("measure-biases", "validate-output"),
    ("validate-output", "write-parquet"),
    ("write-parquet", "publish-snapshot"),
    ("publish-snapshot", "publish-warehouse"),
}


def edges_of_last_run(url):
    with httpx.Client(base_url=url, trust_env=False) as api:
        (run,) = api.post("/flow_runs/filter", json={"sort": "START_TIME_DESC", "limit": 1}).json()
        nodes = dict(api.get(f"/flow_runs/{run['id']}/graph-v2").json()["nodes"])
    names = {key: node["label"].rpartition("-")[0] for key, node in nodes.items()}
    return {
        (names.get(parent["id"]), names[key])
        for key, node in nodes.items()
        for parent in node["parents"]
    }
